package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static io.weft.e2e.csi.Disks.checksum;
import static io.weft.e2e.csi.Disks.mountColumn;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.readFile;
import static io.weft.e2e.csi.Disks.sizeOfFilesystem;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Disks.writeFile;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Kubelet.in;
import static io.weft.e2e.csi.Kubelet.withFlags;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode.Mode;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// Filesystems that are dirty, half made, damaged, stopped, frozen or mounted elsewhere, on this machine's kernel.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class FilesystemsIT {
    private static final long SIZE = 300 * MIB;
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    /// What a runtime does for a plain hostPath: a mount namespace with a private copy of the mounts in one folder.
    private static final String CONTAINER = """
            mount --bind / "$2" && cd "$2"
            mount --rbind "$1" media
            mount -t proc proc proc
            pivot_root . mnt && umount --lazy --no-canonicalize /mnt
            echo running
            exec cat
            """;

    /// Has the filesystem open through a mount that is in no folder.
    private static final String HOLDER = """
            mount --bind "$1" "$2" && cd "$2" && umount --lazy "$2"
            echo running
            exec cat
            """;

    private Path folder;
    private Site site;
    private Kubelet node;
    private Kubelet other;

    @BeforeAll
    void start(@TempDir Path temporary) throws IOException {
        folder = temporary;
        site = new Site(folder);
        node = site.node("node-a");
        other = site.node("node-b");
    }

    @AfterEach
    void unmount() {
        node.unmountAll();
        other.unmountAll();
    }

    @AfterAll
    void stop() {
        site.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aReadOnlyCopyOfALiveVolumeShowsWhatWasSyncedToNodesThatMountItAtOnce(String type) throws IOException {
        Volume source = node.create(SIZE, filesystem(type));
        Path writer = mountWithAFile(source, filesystem(type));
        ContentSource snapshot = node.snapshot(source);
        Volume snapshotItself = Volume.newBuilder()
                .setVolumeId(snapshot.getSnapshot().getSnapshotId())
                .build();
        String before = checksum(site.fileOf(snapshotItself));
        VolumeCapability reader = in(Mode.MULTI_NODE_READER_ONLY, filesystem(type));
        Volume copy = node.copy(snapshot, SIZE, reader);

        List<CompletableFuture<Path>> pods = Stream.of(node, other)
                .map(kubelet ->
                        CompletableFuture.supplyAsync(() -> kubelet.mount(copy, reader), Thread::startVirtualThread))
                .toList();

        for (CompletableFuture<Path> pod : pods) {
            assertHasTheFile(pod.join());
            assertThat(Command.of("blockdev", "--getro", mountColumn(pod.join(), "SOURCE"))
                            .output())
                    .isEqualTo("1");
        }
        assertThat(node.health(copy)).isEmpty();
        assertThat(checksum(site.fileOf(snapshotItself))).isEqualTo(before);
        assertWorks(writer);
    }

    @ParameterizedTest
    @CsvSource({"ext4, ro", "xfs, ro", "ext4, 'ro,noload'", "xfs, 'norecovery,ro'"})
    void soDoesACloneThatIsReadOnlyByItsMountOptions(String type, String options) {
        Volume source = node.create(SIZE, filesystem(type));
        mountWithAFile(source, filesystem(type));
        VolumeCapability reader = withFlags(filesystem(type), options);

        assertHasTheFile(node.mount(node.copy(Kubelet.originOf(source), SIZE, reader), reader));
    }

    /// mkfs finds that the files that it is to copy are missing only when it has written much else.
    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aFormatThatWasCutShortIsDoneAgainOnAnotherNodeEvenAfterAnExpansion(String type) throws IOException {
        Volume volume = halfFormatted(type);
        node.expandOnTarget(volume, 2 * SIZE);

        assertWorks(other.mount(volume, filesystem(type)));
    }

    @Test
    void whatARawUserWritesAfterSuchAFormatIsNeverFormatted() throws IOException {
        Volume volume = halfFormatted("ext4");
        writeBlock(other.mount(volume, block()), 0, "a database's").output();
        other.unmount(volume);

        assertRefused(() -> node.stage(volume, filesystem("ext4")), Code.FAILED_PRECONDITION, "left untouched");

        assertThat(readBlock(node.mount(volume, block()), 0)).isEqualTo("a database's");
    }

    private Volume halfFormatted(String type) throws IOException {
        Path prototype = Files.writeString(folder.resolve("prototype"), "-\n0 0\nd--755 0 0\nf ---644 0 0 /none\n$\n");
        Volume volume = node.create(SIZE, filesystem(type));
        Volume failing = volume.toBuilder()
                .putVolumeContext("mkfsOptions", type.equals("xfs") ? "-p " + prototype : "-d /none")
                .build();
        assertRefused(() -> node.stage(failing, filesystem(type)), Code.INTERNAL, "mkfs." + type + " failed");
        node.unmount(failing);
        return volume;
    }

    @ParameterizedTest
    @CsvSource({"ext4, e2fsck -fy -b 32768 -B 4096", "xfs, xfs_repair"})
    void aFilesystemThatLostItsSuperblockIsLeftForARepairThatSavesIt(String type, String repair) {
        Volume volume = node.create(SIZE, filesystem(type));
        mountWithAFile(volume, filesystem(type));
        node.unmount(volume);
        writeBlock(node.mount(volume, block()), 0, "\0").output();
        node.unmount(volume);

        assertThatThrownBy(() -> other.stage(volume, filesystem(type)))
                .hasMessageContainingAll("left untouched", repair.split(" ", -1)[0])
                .hasMessageNotContaining("zero");

        var _ = Command.of(repair.split(" ", -1), node.mount(volume, block())).run();
        node.unmount(volume);
        assertHasTheFile(other.mount(volume, filesystem(type)));
    }

    @Test
    void anXfsThatTheKernelCannotReadIsRefusedInTheKernelsWords() {
        VolumeCapability xfs = filesystem("xfs");
        Volume source = node.create(SIZE, xfs);
        mountWithAFile(source, xfs);
        node.unmount(source);
        Path device = node.mount(source, block());
        Command.of("xfs_db", "-x", "-c", "sb 0", "-c", "write -d features_incompat 0x40000003", device)
                .output();
        node.unmount(source);

        assertRefused(() -> node.stage(source, xfs), Code.INTERNAL, "unknown incompatible features", "xfs_repair");
    }

    @ParameterizedTest
    @CsvSource({
        "xfs, debug, 'debug'",
        "xfs, logbufs=99, logbufs value",
        "ext4, inode64, 'inode64'",
        "ext4, commit=soon, commit"
    })
    void aRefusedOptionIsSingledOut(String type, String option, String words) {
        Volume volume = node.create(SIZE, filesystem(type));

        assertThatThrownBy(() -> node.stage(volume, withFlags(filesystem(type), "noatime", option, "discard")))
                .message()
                .satisfies(message -> assertThat(message.replace("noatime," + option + ",discard", ""))
                        .contains(words, "mountOptions")
                        .doesNotContain("repair"));
    }

    @Test
    void aSmallExt4KeepsItsFilesThroughAThousandfoldExpansion() {
        Volume volume = node.create(32 * MIB, filesystem("ext4"));
        mountWithAFile(volume, filesystem("ext4"));
        node.unmount(volume);
        node.expandOnTarget(volume, 50 * 1024 * MIB);

        Path pod = node.mount(volume, filesystem("ext4"));

        assertHasTheFile(pod);
        assertThat(sizeOfFilesystem(pod)).isGreaterThan(16 * 1024 * MIB);
        node.unmount(volume);
        Command.of("e2fsck", "-fn", node.mount(volume, block())).output();
    }

    @ParameterizedTest
    @CsvSource({"ext4, error", "ext4, shutdown", "ext4, remount", "xfs, shutdown", "xfs, remount"})
    void aStoppedFilesystemIsUnhealthyAndTheNextPodGetsItOnlyMountedAnew(String type, String how) {
        VolumeCapability capability =
                type.equals("ext4") ? withFlags(filesystem(type), "errors=remount-ro") : filesystem(type);
        Volume volume = node.create(SIZE, capability);
        Path first = mountWithAFile(volume, capability);
        node.csi().unpublish(volume, node.publish(volume, capability, true));
        assertThat(node.health(volume)).isEmpty();

        switch (how) {
            case "error" -> reportAnError(first);
            case "shutdown" ->
                Command.of("xfs_io", "-x", "-c", "shutdown", first).output();
            default -> Command.of("mount", "-o", "remount,ro", first).output();
        }

        assertThat(node.health(volume)).containsExactly("FilesystemStopped");
        assertRefused(() -> node.publish(volume, capability, false), Code.FAILED_PRECONDITION, "delete the pods");
        assertRefused(() -> node.stage(volume, capability), Code.FAILED_PRECONDITION, "delete the pods");
        node.csi().unpublish(volume, first);
        Path next = node.publish(volume, capability, false);
        assertHasTheFile(next);
        assertWorks(next);
        assertThat(node.health(volume)).isEmpty();
    }

    @Test
    void anExt4ThatGoesOnAfterAnErrorIsReportedUntilItHasBeenChecked() {
        VolumeCapability capability = withFlags(filesystem("ext4"), "errors=continue");
        Volume volume = node.create(16 * MIB, capability);

        reportAnError(node.mount(volume, capability));

        await().atMost(PATIENCE).until(() -> node.health(volume).equals(List.of("FilesystemDamaged")));
        assertWorks(node.publish(volume, capability, false));
        node.unmount(volume);
        node.stage(volume, capability);
        assertThat(node.health(volume)).isEmpty();
    }

    private static void reportAnError(Path pod) {
        Path device = Path.of(mountColumn(pod, "SOURCE")).getFileName();
        Command.of("tee", "/sys/fs/ext4/" + device + "/trigger_fs_error")
                .input("a test")
                .output();
    }

    @ParameterizedTest
    @CsvSource({"ext4, true", "xfs, true", "ext4, false", "xfs, false"})
    void aFrozenFilesystemLeavesItsNode(String type, boolean stillMounted) {
        Volume volume = node.create(SIZE, filesystem(type));
        Path pod = mountWithAFile(volume, filesystem(type));
        Command.of("fsfreeze", "--freeze", pod).output();
        assertThat(node.health(volume)).isEmpty();
        if (!stillMounted) {
            Command.of("umount", pod, node.stagingOf(volume)).output();
        }

        node.unmount(volume);

        assertHasTheFile(other.mount(volume, filesystem(type)));
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aFreezeLastsAsLongAsThePodsThatWereThere(String type) {
        Volume volume = node.create(SIZE, filesystem(type));
        Path first = node.mount(volume, filesystem(type));
        Command.of("fsfreeze", "--freeze", first).output();

        Path second = node.publish(volume, filesystem(type), false);
        assertThat(Command.of("fsfreeze", "--freeze", first).run().err()).contains("busy");
        node.csi().unpublish(volume, first);
        node.csi().unpublish(volume, second);
        Path next = node.publish(volume, filesystem(type), false);

        assertThat(Command.of("fsfreeze", "--unfreeze", next).run().err()).contains("Invalid argument");
    }

    @Test
    void anExpansionThatWaitsForAThawKeepsNoVolumeOnItsNode() {
        Volume volume = node.create(SIZE, filesystem("xfs"));
        Path pod = node.mount(volume, filesystem("xfs"));
        node.expandOnTarget(volume, 2 * SIZE);
        Command.of("fsfreeze", "--freeze", pod).output();
        var expansion = CompletableFuture.runAsync(() -> node.expandOnNode(volume, pod, 2 * SIZE));
        await().atMost(PATIENCE).until(() -> OutagesIT.isRunning("xfs_growfs"));

        node.unmount(volume);

        assertThat(expansion).succeedsWithin(PATIENCE);
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aContainerWithACopyOfTheKubeletsFolderKeepsNoVolumeOnItsNode(String type) throws IOException {
        Volume volume = node.create(SIZE, filesystem(type));
        Path pod = mountWithAFile(volume, filesystem(type));
        Path root = Files.createTempDirectory(folder, "root");
        try (Running container = Command.of("unshare", "--mount", "sh", "-ec", CONTAINER, "-", pod.getParent(), root)
                .holdInputOpen()
                .start()) {
            container.awaitLine("running");
            assertHasTheFile(Path.of("/proc/" + container.pid() + "/root/media")
                    .resolve(node.stagingOf(volume).getFileName()));

            node.unmount(volume);

            assertHasTheFile(other.mount(volume, filesystem(type)));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void whereAnOldMountLivesOnTheNextPodStillStarts(String type) throws IOException {
        Volume volume = node.create(SIZE, filesystem(type));
        Path pod = mountWithAFile(volume, filesystem(type));
        Path spare = Files.createTempDirectory(folder, "spare");
        try (Running holder =
                Command.of("sh", "-ec", HOLDER, "-", pod, spare).holdInputOpen().start()) {
            holder.awaitLine("running");
            assertRefused(() -> node.unmount(volume), Code.FAILED_PRECONDITION, "still mounted or open");

            Path next = node.mount(volume, filesystem(type));

            assertHasTheFile(next);
            assertWorks(next);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "block"})
    void aMountThatShowsTwiceThroughPropagationCountsOnce(String type) throws IOException {
        VolumeCapability onePod = in(Mode.SINGLE_NODE_SINGLE_WRITER, type.equals("block") ? block() : filesystem(type));
        Volume volume = node.create(16 * MIB, onePod);
        Path kubelet = Files.createDirectories(node.stagingOf(volume).getParent());
        Path peer = Files.createTempDirectory(folder, "peer");
        Command.of("mount", "--bind", "--make-shared", kubelet, kubelet).output();
        try {
            Command.of("mount", "--bind", kubelet, peer).output();

            Path pod = node.mount(volume, onePod);

            assertThat(mountColumn(peer.resolve(pod.getFileName()), "SOURCE")).isEqualTo(mountColumn(pod, "SOURCE"));
            assertRefused(() -> node.publish(volume, onePod, false), Code.FAILED_PRECONDITION, "one pod only");
            node.unmount(volume);
        } finally {
            Command.of("umount", "--lazy", peer, kubelet).output();
        }
    }

    private Path mountWithAFile(Volume volume, VolumeCapability capability) {
        Path pod = node.mount(volume, capability);
        writeFile(pod.resolve("synced"), "kept");
        return pod;
    }

    private static void assertHasTheFile(Path pod) {
        assertThat(readFile(pod.resolve("synced"))).isEqualTo("kept");
    }

    private static void assertWorks(Path pod) {
        writeFile(pod.resolve("new"), "written");
        assertThat(readFile(pod.resolve("new"))).isEqualTo("written");
    }
}
