package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.readFile;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Disks.writeFile;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// What a node does while its target is away.
class OutagesIT {
    private static final VolumeCapability EXT4 = filesystem("ext4");
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    @TempDir
    Path folder;

    private Site site;

    @BeforeEach
    void start() throws IOException {
        site = new Site(folder);
    }

    @AfterEach
    void stop() {
        site.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void unstageEndsWithoutTheTargetAndReportsWhatItGaveUp(String type) throws IOException {
        Kubelet node = site.node("node-a", Duration.ofSeconds(1));
        Volume volume = node.create(320 * MIB, filesystem(type));
        Path pod = node.mount(volume, filesystem(type));
        writeFile(pod.resolve("synced"), "kept");
        Command.of("dd", "of=" + pod.resolve("cached")).input("at risk").output();

        site.stopTarget();
        await().atMost(PATIENCE).until(() -> node.health(volume).equals(List.of("VolumeIoStopped", "PathLost")));
        node.unmount(volume);

        assertRefused(() -> node.health(volume), Code.NOT_FOUND, "not staged");
        assertThat(site.metricsOf("node-a")
                        .counter("weft.csi.unflushed.volumes")
                        .count())
                .isEqualTo(1);
        site.startTarget();
        assertThat(readFile(site.node("node-b").mount(volume, filesystem(type)).resolve("synced")))
                .isEqualTo("kept");
    }

    @Test
    void anExpansionThatWaitsForTheTargetKeepsNoPodFromLeaving() throws IOException {
        Kubelet node = site.node("node-a", Duration.ofSeconds(1));
        VolumeCapability xfs = filesystem("xfs");
        Volume volume = node.create(320 * MIB, xfs);
        Path pod = node.mount(volume, xfs);
        writeFile(pod.resolve("synced"), "kept");
        node.expandOnTarget(volume, 640 * MIB);

        // The freeze holds the tool back until the target has gone.
        Command.of("fsfreeze", "--freeze", pod).output();
        var expansion = CompletableFuture.runAsync(() -> node.expandOnNode(volume, pod, 640 * MIB));
        try {
            await().atMost(PATIENCE).until(() -> isRunning("xfs_growfs"));
            site.stopTarget();
        } finally {
            Command.of("fsfreeze", "--unfreeze", pod).output();
        }
        node.csi().unpublish(volume, pod);
        assertThat(expansion).isNotDone();
        node.unmount(volume);

        assertThat(expansion).failsWithin(PATIENCE).withThrowableThat().withMessageContaining("xfs_growfs failed");
        site.startTarget();
        assertThat(readFile(site.node("node-b").mount(volume, xfs).resolve("synced")))
                .isEqualTo("kept");
    }

    static boolean isRunning(String tool) {
        return ProcessHandle.current()
                .descendants()
                .anyMatch(process -> process.info().command().orElse("").endsWith("/" + tool));
    }

    /// A stage that holds the volume for ever would keep the unstage out.
    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void aVolumeThatCannotBeReadIsNotTakenForBlankAndItsStageEnds(int reconnectLimit) throws IOException {
        site.declareSubsystem(site.port(), "connection: {reconnectLimitSeconds: " + reconnectLimit + "}");
        Kubelet node = site.node("node-a", Duration.ofSeconds(reconnectLimit == 0 ? 1 : 30));
        Volume volume = node.create(16 * MIB, EXT4);
        writeFile(node.mount(volume, EXT4).resolve("file"), "precious");
        node.unmount(volume);
        // This leaves the device as an interrupted stage does: attached, and not yet looked at.
        node.stage(volume, block());

        site.stopTarget();
        assertRefused(() -> node.stage(volume, EXT4), Code.INTERNAL, "cannot tell whether", "is blank");

        site.startTarget();
        assertThat(readFile(site.node("node-b").mount(volume, EXT4).resolve("file")))
                .isEqualTo("precious");
    }

    @Test
    void ioWaitsForTheTargetUnlessTheSubsystemSetsALimit() throws IOException {
        Kubelet node = site.node("node-a", Duration.ofSeconds(1));
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());

        site.stopTarget();
        try (Running held = writeBlock(device, 0, "held").start()) {
            await().during(Duration.ofSeconds(2)).atMost(PATIENCE).until(held::isAlive);
            site.startTarget();
            held.awaitExit().orFail();
        }
        assertThat(readBlock(device, 0)).isEqualTo("held");

        site.stopTarget();
        site.declareSubsystem(site.port(), "connection: {reconnectLimitSeconds: 1}");
        assertThat(writeBlock(device, 0, "given up").run().err()).contains("Input/output error");
    }

    @Test
    void aStageNamesThePortThatItCannotReach() throws IOException {
        Kubelet node = site.node("node-a");
        Volume volume = node.create(MIB, block());
        site.stopTarget();
        assertRefused(
                () -> node.stage(volume, block()), Code.UNAVAILABLE, site.port().authority());
    }
}
