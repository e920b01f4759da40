package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.AgentRig.eventually;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.grpc.Status.Code;
import io.weft.crds.AgentStatus;
import io.weft.crds.NvmeVolume;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.engine.VerifyingWriter;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.host.Way;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.tls.TlsMode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.io.TempDir;

/// What `weft agent` must do on every kind of server. One agent serves all the steps, and has only its own account.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
abstract class AgentScenario {
    static final int POOL_MEBIBYTES = 256;
    private static final int ROTATIONS = 10;

    final Closer parts = new Closer();
    Path folder;
    AgentRig rig;
    private ConfiguredKey key = ConfiguredKey.generate();
    private Optional<DhchapKeys> dhchap = Optional.empty();
    private Path kubeconfig;
    private Running agent;
    private Kubelet node;
    private int port;
    private int metricsPort;

    /// Readies a blank server with a thin pool, and a volume and a subsystem of somebody else's.
    abstract void startServer() throws IOException;

    /// A port that the server can listen on.
    abstract int freePort();

    /// The chart's values for such a server.
    abstract String chartValues();

    /// Runs `weft doctor` on the server, with the name of something that is no pool.
    abstract Result examineWithoutPool();

    abstract List<String> serverFlags();

    abstract IdentityVersion identityVersion();

    abstract Running startAgent(String kubeconfigText, String metricsFlag) throws IOException;

    /// Leaves nothing but what is on disk.
    abstract void reboot() throws IOException;

    abstract boolean keepsReservations();

    /// The names of all volumes in the pool.
    abstract List<String> volumesInPool() throws IOException;

    abstract void assertStrangersAreUntouched() throws IOException;

    @BeforeAll
    void start(@TempDir Path directory) throws IOException {
        folder = directory;
        startServer();
        port = freePort();
        metricsPort = freePort();
        rig = parts.add(new AgentRig(folder));
        rig.declare(port, identityVersion().number(), key);
        kubeconfig = rig.enrol(serverFlags());
        agent = startAgent(Files.readString(kubeconfig));
        node = rig.join("node-a");
        parts.add(() -> agent.close());
        rig.awaitCondition(AgentStatus.SERVING, true, agent);
        eventually(() -> connect("node-a", key, dhchap));
    }

    private Running startAgent(String kubeconfigText) throws IOException {
        return startAgent(kubeconfigText, "--metrics-listen=127.0.0.1:" + metricsPort);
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
    @Order(1)
    void everyAdvertisedCapabilityConforms() throws IOException {
        String report = Command.of(
                        Tools.built("csi-sanity"),
                        "--csi.endpoint=unix://" + rig.site.socketOf("node-a"),
                        "--csi.mountdir=" + folder.resolve("pods"),
                        "--csi.stagingdir=" + folder.resolve("staging"),
                        "--csi.testvolumesize=" + 16 * MIB,
                        "--csi.testvolumeexpandsize=" + 32 * MIB,
                        "--csi.testvolumemutableparameters="
                                + Files.writeString(folder.resolve("limits"), "maxIops: 5k"),
                        // Only Weft's own target takes snapshots of several volumes at one instant.
                        "--ginkgo.skip=GroupController",
                        "--ginkgo.no-color")
                .timeout(Duration.ofMinutes(20))
                .output();

        assertThat(report).contains("SUCCESS! -- 80 Passed");
        eventually(() -> assertThat(volumesInPool()).containsExactly("theirs"));
    }

    @Test
    @Order(2)
    void copiesHoldWhatTheSourceHeldOutliveItAndGrowInUse() {
        Volume source = node.create(4 * MIB, block());
        Path device = node.mount(source, block());
        writeBlock(device, 0, "before").output();
        ContentSource snapshot = node.snapshot(source);
        writeBlock(device, 0, "after").output();
        Volume clone = node.copy(Kubelet.originOf(source), 4 * MIB, block());
        Volume restored = node.copy(snapshot, 8 * MIB, block());
        var _ = node.csi().controller().deleteSnapshot(snapshot.getSnapshot());
        node.unmount(source);
        node.csi().delete(source);

        Path larger = node.mount(restored, block());
        assertThat(readBlock(larger, 0)).isEqualTo("before");
        writeBlock(larger, 6 * 256, "beyond the snapshot").output();
        assertThat(readBlock(larger, 6 * 256)).isEqualTo("beyond the snapshot");
        Path cloned = node.mount(clone, block());
        node.expandOnTarget(clone, 12 * MIB);
        node.expandOnNode(clone, cloned, 12 * MIB);
        assertThat(readBlock(cloned, 0)).isEqualTo("after");
        assertThat(node.health(clone)).as("it is fenced").isEmpty();
        delete(clone, restored);
    }

    @Test
    @Order(3)
    void aFillingPoolRefusesNewVolumesAndWhatItHeldNeverShowsAgain() throws IOException {
        Volume large = node.create(POOL_MEBIBYTES * 15 / 16 * MIB, block());
        Path device = node.mount(large, block());
        Disks.fill(device, POOL_MEBIBYTES * 7 / 8);

        rig.awaitCondition(AgentStatus.POOL_HAS_ROOM, false, agent);
        assertThat(metric("weft_agent_pool_data_ratio")).isBetween(0.85, 0.95);
        assertThat(metric("weft_agent_pool_metadata_ratio")).isLessThan(0.85);
        assertRefused(() -> node.create(MIB, block()), Code.RESOURCE_EXHAUSTED, "85%", "data");
        writeBlock(device, POOL_MEBIBYTES * 7 / 8 * 256, "still served").output();
        delete(large);
        rig.awaitCondition(AgentStatus.POOL_HAS_ROOM, true, agent);

        Volume next = node.create(4 * MIB, block());
        Path fresh = node.mount(next, block());
        writeBlock(fresh, 0, "takes a block of the pool").output();
        Command.of("cmp", "--ignore-initial=4096:0", "--bytes", 4 * MIB - 4096, fresh, "/dev/zero")
                .output();
        delete(next);
    }

    @Test
    @Order(4)
    void aNewNodeIsAdmittedAndTakesAVolumeOver() throws IOException {
        Volume volume = node.create(4 * MIB, block());
        Path lost = node.mount(volume, block());
        writeBlock(lost, 0, "first").output();
        assertThatThrownBy(() -> connect("node-b", key, dhchap)).isInstanceOf(IOException.class);

        rig.api
                .kubectl("annotate", "nvmesubsystem", AgentRig.SUBSYSTEM, "nvmeof.weft.io/target-secrets=2")
                .output();

        Kubelet second = rig.join("node-b");

        eventually(() -> second.stage(volume, block()));
        assertThat(writeBlock(lost, 0, "late").run().succeeded()).isFalse();
        assertThat(readBlock(second.publish(volume, block(), false), 0)).isEqualTo("first");
        rig.api.kubectl("get", "secret", "weft-subsystem-server-keys-1").output();
        second.unmountAll();
        delete(volume);
    }

    @Test
    @Order(5)
    void theAgentsAccountReachesNothingOfAnotherSubsystem() {
        rig.api.kubectl("create", "-f", "-").input("""
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeVolume
                metadata: {name: others}
                spec: {subsystem: other, type: Volume, phase: Ready, capacityBytes: 4096, blockSize: 4096}
                """).output();
        Function<List<String>, String> refusal = words ->
                rig.api.kubectl(words).env("KUBECONFIG", kubeconfig).run().err();

        assertThat(refusal.apply(List.of("get", "secret", "weft-subsystem-server-keys")))
                .isEmpty();
        assertThat(refusal.apply(List.of("get", "secret", "weft-subsystem-server-keys-255")))
                .contains("NotFound");
        assertThat(refusal.apply(List.of("get", "secret", "weft-subsystem-other-keys")))
                .contains("Forbidden");
        assertThat(refusal.apply(List.of("get", "secrets"))).contains("Forbidden");
        assertThat(refusal.apply(List.of("delete", "nvmevolume", "others"))).contains("Forbidden");
        NvmeVolume others =
                rig.client.resources(NvmeVolume.class).withName("others").require();
        try (var agents = new KubernetesClientBuilder()
                .withConfig(Config.fromKubeconfig(kubeconfig.toFile()))
                .build()) {
            String answer = "{\"status\": {\"answer\": {\"outcome\": \"Done\"}}}";
            assertThatThrownBy(() -> agents.resource(others)
                            .subresource("status")
                            .patch(PatchContext.of(PatchType.JSON_MERGE), answer))
                    .hasMessageContaining("its own subsystem");
        }
        rig.api.kubectl("delete", "nvmevolume", "others").output();
    }

    @Test
    @Order(5)
    void theChartsPodIsValidAndHasTheRightsOfTheService() {
        String chart = AgentRig.chart("--set=agents[0].subsystem=server,agents[0].nodeName=a," + chartValues());

        rig.api
                .kubectl("apply", "--server-side", "--force-conflicts", "--dry-run=server", "-f", "-")
                .input(chart)
                .output();

        assertThat(rig.client
                        .load(new ByteArrayInputStream(chart.getBytes(UTF_8)))
                        .items())
                .filteredOn(item -> item.getKind().contains("Role"))
                .hasSize(4)
                .allSatisfy(item -> assertThat(item)
                        .usingRecursiveComparison()
                        .ignoringFields("metadata")
                        .isEqualTo(rig.client.resource(item).require()));
    }

    @Test
    @Order(5)
    void doctorNamesWhatTheServerLacks() {
        Result report = examineWithoutPool();

        assertThat(report.succeeded()).isFalse();
        assertThat(report.out()).containsPattern("(?im)^ok ").containsPattern("(?im)^fail.*theirs");
    }

    @Test
    @Order(5)
    void systemdFindsNoFaultInTheUnit() {
        Tools.requireInstalled("systemd-analyze");

        assertThat(Command.of("systemd-analyze", "verify", rig.unit())
                        .run()
                        .orFail()
                        .err())
                .doesNotContain(rig.unit().getFileName().toString());
        assertThat(rig.unit())
                .content()
                .contains("ExecStart=\"" + Checkout.path("weft") + "\" \"agent\"", kubeconfig.toString());
    }

    @Test
    @Order(6)
    void rotationsFailNoRequestAndEndTheOldKey() throws IOException {
        Volume volume = node.create(4 * MIB, block());
        Path device = node.mount(volume, block());
        try (Running writer = writer("write", device).start()) {
            awaitProgress(writer);
            for (int round = 0; round < ROTATIONS; round++) {
                ConfiguredKey old = key;
                long generation = rig.subsystem().keyStatus().orElseThrow().generation();
                key = ConfiguredKey.generate();

                rig.setSecret("psk", key.reveal());

                eventually(() -> assertThat(
                                rig.subsystem().keyStatus().orElseThrow().accepted())
                        .containsExactly(generation + 1));
                eventually(() ->
                        assertThatThrownBy(() -> connect("node-a", old, dhchap)).hasMessageContaining("TLS"));
                connect("node-a", key, dhchap);
                awaitProgress(writer);
            }
            System.out.println("the longest request of " + ROTATIONS + " rotations took "
                    + longestPause(writer).toMillis() + " ms");
            writer.stop().orFail();
        }
        writer("check", device).output();
        delete(volume);
    }

    /// In place of TLS, because nvmet challenges no host that has come by that.
    @Test
    @Order(7)
    void hostsAuthenticateInBandOnceTheSubsystemSaysSo() {
        dhchap = Optional.of(DhchapKeys.twoWay(DhchapSecret.generate(Hash.SHA256), DhchapSecret.generate(Hash.SHA256)));
        var wrong = DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256));
        rig.setSecret("dhchap", dhchap.get().reveal());

        rig.api
                .kubectl(
                        "patch",
                        "nvmesubsystem",
                        AgentRig.SUBSYSTEM,
                        "--type=merge",
                        "--patch={\"spec\": {\"tls\": null, \"dhchap\": {\"secretRef\": {\"name\": \"dhchap\"}}}}")
                .output();

        eventually(() -> {
            assertThatThrownBy(() -> connect("node-a", key, Optional.of(wrong))).isInstanceOf(IOException.class);
            connect("node-a", key, dhchap);
        });
    }

    @Test
    @Order(8)
    void theServerComesBackUnderAWriterWhileTheApiServerIsAway() throws IOException {
        Volume volume = node.create(4 * MIB, block());
        // Without an attachment, nothing but the reservation can prove that the volume is still the node's.
        if (!keepsReservations()) {
            rig.attach(volume.getVolumeId(), "node-a");
        }
        eventually(() -> node.stage(volume, block()));
        Path device = node.publish(volume, block(), false);
        try (Running writer = writer("write", device).start();
                var refusing = new Socket()) {
            refusing.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
            awaitProgress(writer);

            agent.kill();
            reboot();
            agent = startAgent(Files.readString(kubeconfig)
                    .replaceFirst("127.0.0.1:[0-9]+", "127.0.0.1:" + refusing.getLocalPort()));
            agent.awaitLine("serving .+");

            awaitProgress(writer);
            writer.stop().orFail();
        }
        writer("check", device).output();
        assertStrangersAreUntouched();
        assertThat(agent.err()).doesNotContain(key.reveal(), "NVMeTLSkey", "DHHC-1");
    }

    private double metric(String name) throws IOException {
        String series = name + "{subsystem=\"" + AgentRig.SUBSYSTEM + "\"} ";
        try (var in = URI.create("http://127.0.0.1:" + metricsPort + "/metrics")
                .toURL()
                .openStream()) {
            return new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> line.startsWith(series))
                    .mapToDouble(line -> Double.parseDouble(line.substring(series.length())))
                    .findAny()
                    .orElseThrow();
        }
    }

    private void delete(Volume... volumes) {
        node.unmountAll();
        Stream.of(volumes).forEach(node.csi()::delete);
        eventually(() -> assertThat(volumesInPool()).containsExactly("theirs"));
    }

    private void connect(String host, ConfiguredKey with, Optional<DhchapKeys> secrets) throws IOException {
        HostIdentity identity = Site.identityOf(host);
        var keys = new HostKeys(
                secrets.isEmpty() ? Optional.of(with.retain(identity.nqn())) : Optional.empty(),
                identityVersion(),
                secrets);
        Way way = Way.of(
                        identity,
                        secrets.isEmpty() ? TlsMode.REQUIRED : TlsMode.DISABLED,
                        false,
                        new TreeMap<>(Map.of(1L, keys)))
                .getFirst();
        Controller.connect(Endpoint.tcp("127.0.0.1", port), AgentRig.NQN, way.options())
                .close();
    }

    private Command writer(String verb, Path device) {
        return Command.of(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                Checkout.path("e2e/target/test-classes"),
                VerifyingWriter.class.getName(),
                verb,
                device,
                folder.resolve("ledger"));
    }

    private static List<MatchResult> reports(Running writer) {
        writer.requireAlive();
        return Pattern.compile("progress (\\d+) (\\d+)\n")
                .matcher(writer.out())
                .results()
                .toList();
    }

    private static void awaitProgress(Running writer) {
        writer.awaitLine("progress .*");
        int seen = reports(writer).size();
        await().atMost(Duration.ofMinutes(3)).until(() -> reports(writer).size() > seen);
        long before = Long.parseLong(reports(writer).getLast().group(1));
        await().atMost(Duration.ofMinutes(3))
                .until(() -> Long.parseLong(reports(writer).getLast().group(1)) > before + 2);
    }

    private static Duration longestPause(Running writer) {
        return Duration.ofNanos(reports(writer).stream()
                .mapToLong(report -> Long.parseLong(report.group(2)))
                .max()
                .orElseThrow());
    }
}
