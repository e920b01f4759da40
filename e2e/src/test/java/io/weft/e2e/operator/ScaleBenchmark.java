package io.weft.e2e.operator;

import static io.weft.e2e.operator.Replica.PASSES;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.secret;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.NvmeHost;
import io.weft.crds.Zone;
import io.weft.e2e.Command;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.IntConsumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// What a node costs when it joins a large cluster in which one zone joins every host to every subsystem, and the
/// memory
/// of the operator and the CSI controller there. The hosts are only objects. Both processes get the chart's JVM
/// options,
/// and size their heaps as they would under its limits.
class ScaleBenchmark {
    private static final int HOSTS = Integer.getInteger("weft.hosts", 1000);
    private static final int SUBSYSTEMS = Integer.getInteger("weft.subsystems", 200);
    private static final int TARGET_SECRETS = Integer.getInteger("weft.targetSecrets", 64);
    private static final int ROTATED = Math.ceilDiv(SUBSYSTEMS, 10);
    private static final int JOINS = 5;

    private final String publicKey = NodeKeyPair.generate().publicKey().text();
    private Cluster cluster;
    private Replica operator;

    @Test
    void aNodeJoinsQuicklyAndCheaply(@TempDir Path directory) throws Exception {
        String cdcKey = ConfiguredKey.generate().reveal();
        Path keys = Files.createDirectory(directory.resolve("keys"));
        Files.writeString(keys.resolve("psk"), cdcKey);
        try (Cluster started = Cluster.start(directory.resolve("cluster"), "controller.yaml");
                Running cdc = Weft.serve(
                        "cdc",
                        "--listen=127.0.0.1:0",
                        "--state-dir",
                        directory.resolve("cdc"),
                        "--keys",
                        keys,
                        "--manager",
                        started.manager())) {
            cluster = started;
            declare(cdcKey, Endpoint.tcp("127.0.0.1", cdc.port()));
            try (Replica first = startOperator()) {
                report("every host has its keys", () -> awaitKeys("n" + (HOSTS - 1), 0));
                try (Running controller = startController(directory)) {
                    awaitKeys(NvmeHost.PROVISIONER, 0);
                    joinAndRotate(first, controller);
                }
            }
        }
    }

    private void joinAndRotate(Replica first, Running controller) throws Exception {
        var millis = new ArrayList<Long>();
        var bytes = new ArrayList<Long>();
        for (int i = 0; i < JOINS; i++) {
            awaitRest();
            long before = cluster.api.bytesStored();
            long start = System.nanoTime();
            addNode(HOSTS + i);
            cluster.named(NvmeHost.class, "n" + (HOSTS + i))
                    .waitUntilCondition(host -> host.status().keys().size() == SUBSYSTEMS + 1, 10, TimeUnit.MINUTES);
            millis.add(Duration.ofNanos(System.nanoTime() - start).toMillis());
            awaitRest();
            bytes.add(cluster.api.bytesStored() - before);
        }
        System.out.printf("joins: %s ms, %s bytes stored%n", millis, bytes);

        long operatorPeak = peakBytes(first.process());
        first.close();
        // All at once, and to an operator that has to list everything first.
        inParallel(
                ROTATED,
                i -> cluster.apply(
                        secret("psk" + i, "psk", ConfiguredKey.generate().reveal())));
        try (Replica second = startOperator()) {
            report("a new operator has begun " + ROTATED + " rotations", () -> awaitKeys("n" + (HOSTS - 1), ROTATED));
            operatorPeak = Math.max(operatorPeak, peakBytes(second.process()));
        }
        long controllerPeak = peakBytes(controller);
        int largest = largestSecretInRotation();
        System.out.printf(
                "%d hosts, %d subsystems, %d Secrets each: largest %d bytes; operator %d MiB, controller %d MiB; load %.1f%n",
                HOSTS,
                SUBSYSTEMS,
                TARGET_SECRETS,
                largest,
                operatorPeak >> 20,
                controllerPeak >> 20,
                ManagementFactory.getOperatingSystemMXBean().getSystemLoadAverage());

        assertThat(largest).isLessThan(1 << 20);
        assertThat(operatorPeak).isLessThan(limitOf("operator"));
        assertThat(controllerPeak).isLessThan(limitOf("controller"));
        assertThat(Collections.max(bytes)).isLessThan(1_000_000);
        assertThat(Collections.max(millis)).isLessThan(5000);
    }

    private void declare(String cdcKey, Endpoint cdc) {
        int closed = Ports.free();
        cluster.apply(secret("cdc", "psk", cdcKey), spread(controller("tls: {secretRef: {name: cdc}}", cdc)));
        inParallel(
                SUBSYSTEMS,
                i -> cluster.apply(spread(subsystem(
                        "s" + i,
                        "ports: [{address: 127.0.0.1, port: %d}], tls: {secretRef: {name: psk%d}, generateKey: true}"
                                .formatted(closed, i)))));
        String all = IntStream.range(0, SUBSYSTEMS)
                .mapToObj("{name: s%d}"::formatted)
                .collect(Collectors.joining(", "));
        cluster.apply(zone("all", "{nodeSelector: {}}", all));
        inParallel(HOSTS, this::addNode);
    }

    private static String spread(String owner) {
        return owner.replace(
                "metadata: {", "metadata: {annotations: {nvmeof.weft.io/target-secrets: '" + TARGET_SECRETS + "'}, ");
    }

    private void addNode(int number) {
        String name = "n" + number;
        var host = HostIdentity.of(UUID.randomUUID());
        var spec = new NvmeHost.Spec(host.nqn().value(), host.id().toString(), List.of(), publicKey, List.of());
        cluster.client
                .resource(new NodeBuilder()
                        .withNewMetadata()
                        .withName(name)
                        .endMetadata()
                        .build())
                .create();
        cluster.client.resource(new NvmeHost(name, spec)).create();
    }

    private static void inParallel(int count, IntConsumer step) {
        try (var pool = Executors.newFixedThreadPool(8)) {
            IntStream.range(0, count)
                    .mapToObj(i -> CompletableFuture.runAsync(() -> step.accept(i), pool))
                    .toList()
                    .forEach(CompletableFuture::join);
        }
    }

    private Replica startOperator() {
        operator = cluster.startOperator(jvmOptionsOf("operator"), "--resync-seconds=3600");
        return operator;
    }

    private Running startController(Path directory) throws IOException {
        return Command.of(
                        Weft.launcher(jvmOptionsOf("controller")),
                        "csi",
                        "--services=controller",
                        "--endpoint=unix://" + directory.resolve("csi.sock"),
                        "--state-dir",
                        directory.resolve("controller"))
                .env("KUBECONFIG", cluster.kubeconfigOf("weft-controller"))
                .start();
    }

    private Container containerOf(String component) {
        return cluster.client
                .apps()
                .deployments()
                .inNamespace(Cluster.NAMESPACE)
                .withName("weft-" + component)
                .require()
                .getSpec()
                .getTemplate()
                .getSpec()
                .getContainers()
                .getFirst();
    }

    private long limitOf(String component) {
        return containerOf(component)
                .getResources()
                .getLimits()
                .get("memory")
                .getNumericalAmount()
                .longValueExact();
    }

    private String jvmOptionsOf(String component) {
        return containerOf(component).getEnv().stream()
                .filter(variable -> variable.getName().equals("WEFT_JAVA_OPTS"))
                .map(variable -> variable.getValue() + " -XX:MaxRAM=" + limitOf(component))
                .findFirst()
                .orElseThrow();
    }

    private void report(String what, Runnable work) {
        long start = System.nanoTime();
        work.run();
        awaitRest();
        System.out.printf(
                "%s after %d s%n",
                what, Duration.ofNanos(System.nanoTime() - start).toSeconds());
    }

    private void awaitKeys(String host, int second) {
        patiently().until(() -> {
            NvmeHost found = cluster.named(NvmeHost.class, host).get();
            return found != null && found.status().keys().size() == SUBSYSTEMS + 1 + second;
        });
    }

    /// Until a pass that began after the last write has ended.
    private void awaitRest() {
        patiently().until(() -> {
            long writes = operator.metric("weft_operator_writes_total");
            long passes = operator.metric(PASSES);
            cluster.patch(Zone.class, "all", "{\"metadata\": {\"labels\": {\"nudge\": \"%d\"}}}".formatted(passes));
            patiently().until(() -> operator.metric(PASSES) > passes);
            return operator.metric("weft_operator_writes_total") == writes;
        });
    }

    private ConditionFactory patiently() {
        return await().atMost(Duration.ofMinutes(15))
                .pollInterval(Duration.ofMillis(500))
                .failFast(operator.process()::requireAlive);
    }

    private int largestSecretInRotation() {
        return IntStream.range(0, TARGET_SECRETS)
                .mapToObj(i -> cluster.named(Secret.class, "weft-subsystem-s0-keys" + (i == 0 ? "" : "-" + i))
                        .get())
                .filter(Objects::nonNull)
                .mapToInt(secret -> secret.getData().values().stream()
                        .mapToInt(encoded -> Base64.getDecoder().decode(encoded).length)
                        .sum())
                .max()
                .orElseThrow();
    }

    private static long peakBytes(Running process) throws IOException {
        process.requireAlive();
        return Files.readAllLines(Path.of("/proc/" + process.pid() + "/status")).stream()
                .filter(line -> line.startsWith("VmHWM:"))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) << 10)
                .sum();
    }
}
