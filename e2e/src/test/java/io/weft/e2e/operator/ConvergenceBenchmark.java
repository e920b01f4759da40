package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.secret;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.crds.source.ApiResources;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// How long the operator takes over many resources at once, and over one more. The API server, etcd, the CDC, the
/// operator and this client are separate processes on one machine.
class ConvergenceBenchmark {
    private static final int ZONES = 1000;
    private static final int ZONES_PER_SUBSYSTEM = 5;
    private static final int NODES = 20;
    private static final int RACKS = 10;
    private static final int SAMPLES = 20;
    private static final int WRITERS = 8;

    private Cluster cluster;
    private Endpoint cdc;
    private final ConfiguredKey cdcKey = ConfiguredKey.generate();

    @Test
    void convergesInLinearTimeAndAppliesOneMoreZoneAtOnce(@TempDir Path directory) throws Exception {
        Path keys = Files.createDirectory(directory.resolve("keys"));
        Files.writeString(keys.resolve("psk"), cdcKey.reveal());
        try (Cluster started = Cluster.start(directory.resolve("cluster"));
                Running server = Weft.serve(
                        "cdc",
                        "--listen=127.0.0.1:0",
                        "--state-dir",
                        directory.resolve("cdc"),
                        "--keys",
                        keys,
                        "--manager",
                        started.manager());
                Replica operator =
                        started.startOperator("-XX:TieredStopAtLevel=1").awaitLeading()) {
            cluster = started;
            cdc = Endpoint.tcp("127.0.0.1", server.port());
            cluster.apply(secret("cdc", "psk", cdcKey.reveal()), controller("tls: {secretRef: {name: cdc}}", cdc));
            IntStream.range(0, NODES).forEach(i -> new TestNode(cluster, "node" + i, "rack: r" + i % RACKS));

            converge(ZONES / 10);
            removeAll();
            Duration small = converge(ZONES / 10);
            removeAll();
            long writesBefore = operator.metric("weft_operator_writes_total");
            Duration large = converge(ZONES);
            long writes = operator.metric("weft_operator_writes_total") - writesBefore;
            List<Long> oneMore = oneMoreZone();

            System.out.printf(
                    "%d zones: %d ms, %d writes; %d zones: %d ms; one more: median %d ms, worst %d ms; load %.1f%n",
                    ZONES,
                    large.toMillis(),
                    writes,
                    ZONES / 10,
                    small.toMillis(),
                    oneMore.get(SAMPLES / 2),
                    oneMore.getLast(),
                    ManagementFactory.getOperatingSystemMXBean().getSystemLoadAverage());
            assertThat(large).isLessThan(Duration.ofSeconds(30));
            assertThat(small).isGreaterThanOrEqualTo(large.dividedBy(15));
            assertThat(oneMore.getLast()).isLessThan(1000);
        }
    }

    /// From the first create until every resource is Ready, each subsystem with a key of its own.
    private Duration converge(int zones) throws IOException {
        int subsystems = zones / ZONES_PER_SUBSYSTEM;
        List<HasMetadata> resources = Stream.concat(
                        IntStream.range(0, subsystems)
                                .mapToObj(i -> subsystem(
                                        "s" + i,
                                        "ports: [{address: 192.0.2.7, port: %d}], tls: {secretRef: {name: psk%d}, generateKey: true}"
                                                .formatted(5000 + i, i))),
                        IntStream.range(0, zones)
                                .mapToObj(i -> zone(
                                        "z" + i,
                                        "{nodeSelector: {matchLabels: {rack: r%d}}}".formatted(i % RACKS),
                                        "{name: s%d}".formatted(i % subsystems))))
                .<HasMetadata>map(
                        yaml -> cluster.client.getKubernetesSerialization().unmarshal(yaml, typeOf(yaml)))
                .toList();
        Duration took;
        try (var cache = new ApiResources(cluster.client).watch(Zone.class).watch(NvmeSubsystem.class);
                var writers = Executors.newFixedThreadPool(WRITERS)) {
            long start = System.nanoTime();
            resources.forEach(resource ->
                    writers.execute(() -> cluster.client.resource(resource).create()));
            await().atMost(Duration.ofMinutes(8))
                    .until(() -> ready(cache.list(Zone.class)) == zones
                            && ready(cache.list(NvmeSubsystem.class)) == subsystems);
            took = Duration.ofNanos(System.nanoTime() - start);
        }
        try (var node = DiscoveryClient.connect(cdc, as("node0"))) {
            assertThat(node.subsystems()).hasSize(subsystems / RACKS);
        }
        assertThat(cluster.get(NvmeHost.class, "node0").status().keys()).hasSize(subsystems / RACKS + 1);
        return took;
    }

    private static Class<? extends HasMetadata> typeOf(String yaml) {
        return yaml.contains("kind: Zone") ? Zone.class : NvmeSubsystem.class;
    }

    private static long ready(List<? extends WeftResource<?, ?>> resources) {
        return resources.stream()
                .filter(resource -> resource.status()
                        .condition(Condition.READY)
                        .filter(Condition::holds)
                        .isPresent())
                .count();
    }

    private void removeAll() {
        for (Class<? extends HasMetadata> kind :
                List.<Class<? extends HasMetadata>>of(Zone.class, NvmeSubsystem.class)) {
            cluster.client.resources(kind).delete();
            eventually(() ->
                    assertThat(cluster.client.resources(kind).list().getItems()).isEmpty());
        }
        cluster.api
                .kubectl(
                        "delete",
                        "secrets",
                        "--namespace",
                        Cluster.NAMESPACE,
                        "--field-selector=metadata.name!=cdc,metadata.name!=weft-cdc-main-ring,metadata.name!=weft-cdc-main-keys")
                .output();
    }

    /// Milliseconds from starting `kubectl apply` until a node has read the new port in its log, shortest first.
    private List<Long> oneMoreZone() throws InterruptedException {
        var logs = new LinkedBlockingQueue<List<DiscoveryEntry>>();
        var times = new ArrayList<Long>();
        try (var _ = DiscoveryWatcher.startAsHost(cdc, () -> as("node0"), "node0", logs::add)) {
            assertThat(logs.poll(1, TimeUnit.MINUTES)).isNotNull();
            for (int i = 0; i < SAMPLES; i++) {
                String unseen = "s" + (i * RACKS + 1);
                long start = System.nanoTime();
                try (Running kubectl = cluster.api
                        .kubectl("apply", "-f", "-")
                        .input(zone("extra" + i, "{name: node0}", "{name: " + unseen + "}"))
                        .start()) {
                    List<DiscoveryEntry> log = logs.poll(1, TimeUnit.MINUTES);
                    times.add(Duration.ofNanos(System.nanoTime() - start).toMillis());
                    assertThat(log).extracting(DiscoveryEntry::nqn).contains(nqn(unseen));
                    kubectl.awaitExit().orFail();
                }
                cluster.awaitReady(Zone.class, "extra" + i, "Applied");
            }
        }
        return times.stream().sorted().toList();
    }

    private ConnectOptions as(String node) {
        return ConnectOptions.of(HostIdentity.of(nqn(node)), HostTls.required(cdcKey));
    }
}
