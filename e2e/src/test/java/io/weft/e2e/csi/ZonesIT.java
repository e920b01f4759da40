package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.micrometer.core.instrument.Gauge;
import io.weft.crds.source.Manifests;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.operator.ManifestApply;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Nodes that find their paths through a CDC.
class ZonesIT {
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    private final Closer parts = new Closer();
    private Site site;
    private Cdc cdc;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        site = parts.add(new Site(folder));
        cdc = parts.add(Cdc.start(new CdcOptions(folder.resolve("cdc"), ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .manager(MANAGER)));
        site.declareSubsystem(site.port(), "discoveryController: main");
        site.declare("cdc", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: DiscoveryController
                metadata: {name: main}
                spec: {endpoints: [{address: 127.0.0.1, port: %d}]}
                """.formatted(cdc.endpoint().port()));
        zone("node-a");
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    @Test
    void aNodeAttachesOnlyWhileItIsZonedButKeepsWhatItHas() throws IOException {
        Kubelet node = site.node("node-a");
        Path device = node.mount(node.create(MIB, block()), block());
        Volume second = node.create(MIB, block());

        zone("node-b");
        await().atMost(PATIENCE).untilAsserted(() -> {
            node.unmount(second);
            assertRefused(() -> node.stage(second, block()), Code.FAILED_PRECONDITION, "add both to a Zone");
        });
        assertWorks(device);

        zone("node-a");
        await().atMost(PATIENCE).ignoreExceptions().untilAsserted(() -> node.stage(second, block()));
    }

    @Test
    void pathsComeAndGoWithTheLogAndStayWhenTheCdcIsLost() throws IOException {
        Kubelet node = site.node("node-a");
        EngineClient engine = parts.add(new EngineClient(site.stateOf("node-a").resolve("engine.sock")));
        Callable<List<String>> paths = () -> engine.list().getFirst().getPathsList().stream()
                .filter(PathStatus::getConnected)
                .map(PathStatus::getEndpoint)
                .toList();
        Path device = node.mount(node.create(MIB, block()), block());
        List<String> second = List.of(site.secondPort().toString());

        site.declareSubsystem(site.secondPort(), "discoveryController: main");
        zone("node-a");
        await().atMost(PATIENCE).until(paths, second::equals);
        assertWorks(device);

        cdc.close();
        Gauge connected =
                site.metricsOf("node-a").get("weft.csi.discovery.connected").gauge();
        await().atMost(PATIENCE).until(() -> connected.value() == 0);
        await().during(Duration.ofSeconds(2)).atMost(PATIENCE).until(paths, second::equals);
        assertWorks(device);
        assertWorks(node.mount(node.create(MIB, block()), block()));
    }

    private void zone(String node) throws IOException {
        site.declare("zone", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: Zone
                metadata: {name: zone}
                spec: {discoveryController: main, hosts: [{nqn: "%s"}], subsystems: [{name: array-a}]}
                """.formatted(Site.identityOf(node).nqn()));
        var manager = ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED);
        new ManifestApply(Manifests.read(site.manifests()), manager, false, _ -> {}).run();
    }

    private static void assertWorks(Path device) {
        String text = UUID.randomUUID().toString();
        writeBlock(device, 0, text).output();
        assertThat(readBlock(device, 0)).isEqualTo(text);
    }
}
