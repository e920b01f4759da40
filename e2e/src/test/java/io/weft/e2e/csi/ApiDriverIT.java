package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.Event;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.grpc.Status.Code;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeVolume;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.provision.ApiLedger;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.nvme.HostIdentity;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.ToLongFunction;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/// Drivers that get their resources from a real API server, and their keys from the operator.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@NeedsGoTools
class ApiDriverIT {
    private final Closer parts = new Closer();
    private ApiServer api;
    private KubernetesClient client;
    private Site site;
    private Kubelet node;

    @BeforeAll
    void start(@TempDir Path folder) throws IOException {
        api = parts.add(ApiServer.start(Files.createDirectory(folder.resolve("api"))));
        api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
        api.kubectl("wait", "--for=condition=Established", "--timeout=2m", "crd", "--all")
                .output();
        parts.add(Weft.command("operator").env("KUBECONFIG", api.kubeconfig()).start());
        System.setProperty(Config.KUBERNETES_KUBECONFIG_FILE, api.kubeconfig().toString());
        parts.add(() -> System.clearProperty(Config.KUBERNETES_KUBECONFIG_FILE));
        client = parts.add(new KubernetesClientBuilder().build());
        site = parts.add(new Site(folder));
        api.kubectl("create", "-f", site.manifests()).output();
        node = join("node-a", "node-a");
        eventually(() -> assertThat(ready("node-a").holds()).isTrue());
    }

    @AfterEach
    void unmount() {
        node.unmountAll();
    }

    @AfterAll
    void stop() {
        parts.close();
    }

    @Test
    void aVolumeHasARecordWithItsStatusForAsLongAsItExists() {
        Volume volume = node.csi().create(claim("recorded", MIB, block()));

        NvmeVolume stored =
                client.resources(NvmeVolume.class).withName("recorded").require();
        assertThat(stored.getSpec().handle()).isEqualTo(volume.getVolumeId());
        assertThat(stored.status().conditions())
                .filteredOn(Condition::holds)
                .map(Condition::type)
                .containsExactly("Ready", "Fenced");
        assertThat(volume.getAccessibleTopology(0).getSegmentsMap())
                .containsEntry("subsystem.nvmeof.weft.io/array-a", "true");
        eventually(() -> assertThat(client.nodes()
                        .withName("node-a")
                        .require()
                        .getMetadata()
                        .getLabels())
                .containsAllEntriesOf(volume.getAccessibleTopology(0).getSegmentsMap()));

        node.csi().delete(volume);
        assertThat(client.resources(NvmeVolume.class).withName("recorded").get())
                .isNull();
    }

    @Test
    void aChangedLimitReachesTheEngineUnderAPodAndAgainAtTheNextStage() {
        Volume first = node.csi().create(node.newClaim(MIB, block()).putParameters("maxIops", "100"));
        Volume second = node.create(MIB, block());
        try (var engine = new EngineClient(site.stateOf("node-a").resolve("engine.sock"))) {
            ToLongFunction<Volume> iops = volume ->
                    engine.find(volume.getVolumeId()).orElseThrow().getLimits().getMaxIops();
            node.mount(first, block());
            assertThat(iops.applyAsLong(first)).isEqualTo(100);

            node.modify(first, Map.of("maxIops", "200"));
            eventually(() -> assertThat(iops.applyAsLong(first)).isEqualTo(200));
            node.modify(second, Map.of("maxIops", "300"));
            node.mount(second, block());
            eventually(() -> assertThat(iops.applyAsLong(second)).isEqualTo(300));
            node.modify(first, Map.of("maxIops", "unlimited"));
            eventually(() -> assertThat(iops.applyAsLong(first)).isZero());
        }
    }

    @Test
    void clonedNodesAreBothToldAndAttachNothingNew() throws IOException {
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());
        Volume next = node.create(MIB, block());

        Kubelet clone = join("clone", "node-a");
        try {
            eventually(() -> assertThat(List.of(ready("node-a"), ready("clone")))
                    .allMatch(condition ->
                            !condition.holds() && condition.reason().startsWith("Duplicate")));
            assertRefused(() -> clone.stage(volume, block()), Code.FAILED_PRECONDITION, "node-a");
            assertRefused(() -> node.stage(next, block()), Code.FAILED_PRECONDITION, "clone");
            writeBlock(device, 0, "goes on").output();
        } finally {
            clone.unmountAll();
            site.stop("clone");
            api.kubectl("delete", "nvmehost", "clone").output();
            eventually(() -> assertThat(ready("node-a").holds()).isTrue());
        }
        node.stage(next, block());
    }

    @Test
    void aLostPathAndFencingBecomeEventsOfTheNode() throws IOException {
        Kubelet other = join("node-b", "node-b");
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());

        site.stopTarget();
        try {
            eventually(() -> assertThat(eventsOf("node-a", "PathLost"))
                    .anyMatch(text -> text.contains(site.port().authority())));
        } finally {
            site.startTarget();
        }
        eventually(() -> other.stage(volume, block()));
        assertThat(writeBlock(device, 0, "too late").run().succeeded()).isFalse();

        eventually(() -> assertThat(eventsOf("node-a", "VolumeFenced"))
                .singleElement()
                .asString()
                .contains(volume.getVolumeId()));
        assertThat(readBlock(other.publish(volume, block(), false), 0)).isEmpty();
        other.unmountAll();
    }

    @Test
    void aControllerKilledAmidCreatesNeitherLeaksANamespaceNorHandsOneOutTwice() throws Exception {
        Command controller = Weft.command(
                        "csi",
                        "--services=controller",
                        "--endpoint=unix://" + site.socketOf("controller"),
                        "--state-dir=" + site.stateOf("controller"))
                .env("KUBECONFIG", api.kubeconfig());
        CsiClient csi = site.kubelet("controller").csi();
        int before = site.namespaces().size();
        var volumes = new ArrayList<Future<Volume>>();
        try (var threads = Executors.newVirtualThreadPerTaskExecutor();
                Running first = controller.start()) {
            for (int i = 0; i < 20; i++) {
                var request = claim("burst-" + i, MIB, block());
                volumes.add(threads.submit(() -> patiently().until(() -> csi.create(request), Objects::nonNull)));
            }
            patiently()
                    .pollInterval(Duration.ofMillis(1))
                    .until(() -> site.namespaces().size() > before);
            first.kill();
            parts.add(controller.start());
        }

        assertThat(volumes).map(volume -> volume.get().getVolumeId()).doesNotHaveDuplicates();
        assertThat(site.namespaces()).hasSize(before + volumes.size());
    }

    @Test
    void aRecordThatAnotherControllerChangedIsNeitherOverwrittenNorRemoved() {
        node.csi().create(claim("contested", MIB, block()));
        var ledger = new ApiLedger(client);
        var seen = ledger.get("contested").orElseThrow();
        ledger.update(seen, seen.spec().withCapacity(2 * MIB));

        assertRefused(() -> ledger.update(seen, seen.spec()), Code.ABORTED, "another controller");
        assertRefused(() -> ledger.remove(seen), Code.ABORTED, "another controller");
        assertRefused(() -> ledger.add("contested", seen.spec()), Code.ABORTED, "another controller");
    }

    /// Starts a node whose disk holds the identity of `twin`.
    private Kubelet join(String name, String twin) throws IOException {
        api.kubectl("create", "-f", "-")
                .input("{\"apiVersion\": \"v1\", \"kind\": \"Node\", \"metadata\": {\"name\": \"" + name + "\"}}")
                .output();
        HostIdentity identity = Site.identityOf(twin);
        Path state = site.stateOf(name);
        DurableFiles.write(
                state.resolve("host-identity"), "weft-host-identity 1\n" + identity.nqn() + "\n" + identity.id());
        var settings = new DriverOptions.Node(
                name, new DriverOptions.Engine.Own(EngineOptions.in(state)), List.of(), Duration.ofSeconds(45));
        return site.start(
                name,
                new DriverOptions(
                        site.socketOf(name), state, Optional.empty(), Optional.empty(), Optional.of(settings), true));
    }

    private Condition ready(String host) {
        return client.resources(NvmeHost.class)
                .withName(host)
                .require()
                .status()
                .condition(Condition.READY)
                .orElseThrow();
    }

    /// An API server that has just started may raise an event of its own, about an object without a name.
    private List<String> eventsOf(String host, String reason) {
        return client.v1().events().inNamespace("default").list().getItems().stream()
                .filter(event -> host.equals(event.getInvolvedObject().getName())
                        && event.getReason().equals(reason))
                .map(Event::getMessage)
                .toList();
    }

    private static void eventually(ThrowingRunnable assertion) {
        patiently().untilAsserted(assertion);
    }

    private static ConditionFactory patiently() {
        return await().atMost(Duration.ofMinutes(2)).pollDelay(Duration.ZERO).ignoreExceptions();
    }
}
