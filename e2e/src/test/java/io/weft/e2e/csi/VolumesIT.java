package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static io.weft.e2e.csi.Disks.checksum;
import static io.weft.e2e.csi.Disks.mountColumn;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.readFile;
import static io.weft.e2e.csi.Disks.sizeOfDevice;
import static io.weft.e2e.csi.Disks.sizeOfFilesystem;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Disks.writeFile;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Kubelet.in;
import static io.weft.e2e.csi.Kubelet.withFlags;
import static io.weft.e2e.csi.Site.MIB;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.weft.blockdev.linux.Bystander;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode.Mode;
import io.weft.csi.v1.Csi.VolumeStats;
import io.weft.e2e.Command;
import io.weft.e2e.Result;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// The life of volumes on a healthy fabric with two nodes.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class VolumesIT {
    private static final VolumeCapability EXT4 = filesystem("ext4");

    /// The least that XFS takes, with room to spare.
    private static final long SIZE = 320 * MIB;

    private static final int CAP_SYS_RESOURCE = 24;

    private Site site;
    private Kubelet node;
    private Kubelet other;

    @BeforeAll
    void start(@TempDir Path folder) throws IOException {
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
    @CsvSource({"ext4, 4096", "xfs, 4096", "ext4, 512", "xfs, 512"})
    void filesFollowTheVolumeToAnotherNode(String type, String blockSize) {
        Volume volume = node.csi().create(node.newClaim(SIZE, filesystem(type)).putParameters("blockSize", blockSize));
        Path pod = node.mount(volume, filesystem(type));
        assertThat(Command.of("blockdev", "--getss", mountColumn(pod, "SOURCE")).output())
                .isEqualTo(blockSize);
        Command.of("dd", "of=" + pod.resolve("file")).input("never synced").output();
        node.unmount(volume);

        Path again = other.mount(volume, filesystem(""));

        assertThat(mountColumn(again, "FSTYPE")).isEqualTo(type);
        assertThat(readFile(again.resolve("file"))).isEqualTo("never synced");
    }

    @Test
    void mkfsAndMountOptionsReachTheFilesystem() {
        var capability = withFlags(EXT4, "noatime", "nosuid,commit=17");
        Volume volume =
                node.csi().create(node.newClaim(16 * MIB, capability).putParameters("mkfsOptions", "-L ledger"));

        Path pod = node.mount(volume, capability);
        Path reader = node.publish(volume, capability, true);

        assertThat(Command.of("e2label", mountColumn(pod, "SOURCE")).output()).isEqualTo("ledger");
        assertThat(mountColumn(pod, "OPTIONS")).startsWith("rw").contains("noatime", "nosuid", "commit=17");
        assertThat(mountColumn(reader, "OPTIONS")).startsWith("ro").contains("noatime", "nosuid");
    }

    @Test
    void aWrongOptionIsNamedAndLeavesNoDevice() {
        Volume volume = node.csi().create(node.newClaim(16 * MIB, EXT4).putParameters("mkfsOptions", "-O nonsense"));
        assertRefused(() -> node.stage(volume, EXT4), Code.INTERNAL, "mkfs.ext4", "nonsense");

        Volume plain = node.create(16 * MIB, EXT4);
        assertRefused(() -> node.stage(plain, withFlags(EXT4, "nonsense")), Code.INTERNAL, "mount", "nonsense");

        assertRefused(() -> node.health(volume), Code.NOT_FOUND, "not staged");
        assertRefused(() -> node.health(plain), Code.NOT_FOUND, "not staged");
    }

    @Test
    void statisticsFollowWhatIsWritten() {
        Volume volume = node.create(64 * MIB, EXT4);
        Path pod = node.mount(volume, EXT4);
        VolumeStats before = node.csi().node().nodeGetVolumeStats(CsiClient.at(volume, pod));

        writeFile(pod.resolve("file"), "x".repeat((int) MIB));

        VolumeStats after = node.csi().node().nodeGetVolumeStats(CsiClient.at(volume, pod));
        assertThat(after.getUsage(0).getTotal()).isEqualTo(sizeOfFilesystem(pod));
        assertThat(after.getUsage(0).getUsed() - before.getUsage(0).getUsed()).isEqualTo(MIB);
        assertThat(after.getUsage(1).getUsed() - before.getUsage(1).getUsed()).isEqualTo(1);
    }

    @Test
    void detachingOneVolumeLeavesTheOthersOfItsSubsystemConnected() {
        Volume first = node.create(MIB, block());
        node.mount(first, block());
        Path second = node.mount(node.create(MIB, block()), block());

        node.unmount(first);

        writeBlock(second, 0, "still here").output();
        assertThat(readBlock(second, 0)).isEqualTo("still here");
    }

    @Test
    void aRawVolumeIsExpandedOnlyOnceEveryDeviceShowsTheNewSize() {
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());
        Path view = node.publish(volume, block(), true);
        assertRefused(() -> node.expandOnNode(volume, device, 2 * MIB), Code.UNAVAILABLE, "still has 1048576 bytes");

        node.expandOnTarget(volume, 2 * MIB);
        node.expandOnNode(volume, device, 2 * MIB);

        assertThat(List.of(sizeOfDevice(device), sizeOfDevice(view))).containsOnly(2 * MIB);
        writeBlock(device, 511, "the new end").output();
        assertThat(readBlock(view, 511)).isEqualTo("the new end");
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aMountedFilesystemGrows(String type) throws IOException {
        Volume volume = node.create(SIZE, filesystem(type));
        Path pod = node.mount(volume, filesystem(type));
        writeFile(pod.resolve("file"), "kept");
        node.expandOnTarget(volume, 2 * SIZE);

        if (type.equals("xfs") || hasCapability(CAP_SYS_RESOURCE)) {
            node.expandOnNode(volume, pod, 2 * SIZE);
        } else {
            Path first = pod;
            assertRefused(() -> node.expandOnNode(volume, first, 2 * SIZE), Code.INTERNAL, "CAP_SYS_RESOURCE");
            node.unmount(volume);
            pod = node.mount(volume, EXT4);
        }

        assertThat(sizeOfFilesystem(pod)).isGreaterThan(SIZE * 3 / 2);
        assertThat(readFile(pod.resolve("file"))).isEqualTo("kept");
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aLargerRestoreAndACloneMountBesideTheirSource(String type) {
        VolumeCapability capability = filesystem(type);
        Volume source = node.create(SIZE, capability);
        Path file = node.mount(source, capability).resolve("file");
        writeFile(file, "first");
        ContentSource snapshot = node.snapshot(source);
        writeFile(file, "second");

        Path restored = node.mount(node.copy(snapshot, 2 * SIZE, capability), capability);
        Path clone = node.mount(node.copy(Kubelet.originOf(source), SIZE, capability), capability);
        writeFile(file, "third");

        assertThat(readFile(restored.resolve("file"))).isEqualTo("first");
        assertThat(readFile(clone.resolve("file"))).isEqualTo("second");
        assertThat(sizeOfFilesystem(restored)).isGreaterThan(SIZE * 3 / 2);
    }

    /// The writer counts at the start of the volume and then at its end, so a copy that is not of one moment, and reads
    /// from the start, finds the end ahead.
    @Test
    void aSnapshotUnderWritesIsOfOneMoment() {
        long last = 8 * MIB / Disks.BLOCK - 1;
        Volume source = node.create(8 * MIB, block());
        Path device = node.mount(source, block());
        Command.of("dd", "if=/dev/urandom", "of=" + device, "bs=1M", "count=8", "oflag=direct")
                .output();
        var counted = new AtomicInteger();
        var taken = new CompletableFuture<ContentSource>();
        CompletableFuture<Void> writer =
                CompletableFuture.runAsync(() -> count(device, last, counted, taken), Thread::startVirtualThread);
        await().atMost(Duration.ofMinutes(1)).until(() -> counted.get() > 0 || writer.isDone());

        int before = counted.get();
        try {
            taken.complete(node.snapshot(source));
        } finally {
            taken.cancel(false);
            writer.join();
        }

        Path copy = node.mount(node.copy(taken.join(), 8 * MIB, block()), block());
        int start = Integer.parseInt(readBlock(copy, 0));
        assertThat(start).isGreaterThanOrEqualTo(before);
        assertThat(Integer.parseInt(readBlock(copy, last))).isBetween(start - 1, start);
    }

    private static void count(Path device, long last, AtomicInteger counted, Future<?> until) {
        try {
            var _ = Bystander.call(() -> {
                try (var channel = FileChannel.open(device, StandardOpenOption.WRITE, StandardOpenOption.DSYNC)) {
                    while (!until.isDone()) {
                        byte[] block = Arrays.copyOf(
                                Integer.toString(counted.get() + 1).getBytes(UTF_8), Disks.BLOCK);
                        channel.write(ByteBuffer.wrap(block), 0);
                        channel.write(ByteBuffer.wrap(block), last * Disks.BLOCK);
                        counted.incrementAndGet();
                    }
                }
                return counted;
            });
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Test
    void anotherFilesystemIsRefusedAndLeftAsItIs() {
        Volume volume = node.create(SIZE, EXT4);
        writeFile(node.mount(volume, EXT4).resolve("file"), "precious");
        node.unmount(volume);

        assertRefused(() -> node.stage(volume, filesystem("xfs")), Code.FAILED_PRECONDITION, "holds ext4, not xfs");

        assertThat(readFile(node.mount(volume, EXT4).resolve("file"))).isEqualTo("precious");
    }

    @Test
    void aStaticVolumeWithUnknownDataAnywhereIsNeverFormatted() {
        Volume volume = Volume.newBuilder()
                .setVolumeId(node.create(12 * MIB, block()).getVolumeId())
                .build();
        writeBlock(node.mount(volume, block()), 1536, "a database's").output();
        node.unmount(volume);

        assertRefused(() -> node.stage(volume, EXT4), Code.FAILED_PRECONDITION, "holds data at byte " + 6 * MIB);

        assertThat(readBlock(node.mount(volume, block()), 1536)).isEqualTo("a database's");
    }

    @Test
    void aStagingPathThatIsNotMountedFromTheVolumeIsNeverPublished() {
        Volume volume = node.create(16 * MIB, EXT4);
        assertRefused(() -> node.publish(volume, EXT4, false), Code.FAILED_PRECONDITION, "not staged");
        node.stage(volume, EXT4);
        Path staging = node.stagingOf(volume);

        Command.of("umount", staging).output();
        assertRefused(() -> node.publish(volume, EXT4, false), Code.FAILED_PRECONDITION, "not mounted from its device");

        Command.of("mount", "-t", "tmpfs", "other", staging).output();
        try {
            assertRefused(() -> node.publish(volume, EXT4, false), Code.FAILED_PRECONDITION, "not mounted from its");
        } finally {
            Command.of("umount", staging).output();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aReadOnlyVolumeIsNotChangedEvenToReplayItsJournal(String type) throws IOException {
        Volume source = node.create(SIZE, filesystem(type));
        writeFile(node.mount(source, filesystem(type)).resolve("file"), "only in the journal");
        Volume dirty = node.copy(Kubelet.originOf(source), SIZE, filesystem(type));
        Path raw = site.fileOf(dirty);
        String before = checksum(raw);
        VolumeCapability reader = in(Mode.MULTI_NODE_READER_ONLY, filesystem(type));

        assertRefused(() -> node.stage(dirty, reader), Code.INTERNAL, "norecovery");
        Path pod = node.mount(dirty, withFlags(reader, "norecovery"));

        assertThat(Command.of("touch", pod.resolve("new")).run().err()).contains("Read-only");
        node.unmount(dirty);
        assertThat(checksum(raw)).isEqualTo(before);
    }

    @Test
    void aReadOnlyPodCannotWriteToARawVolumeThatAnotherWrites() {
        Volume volume = node.create(MIB, block());
        Path writer = node.mount(volume, block());
        Path reader = node.publish(volume, block(), true);
        writeBlock(writer, 0, "the writer's").output();

        assertThat(writeBlock(reader, 0, "the reader's").run().succeeded()).isFalse();

        assertThat(readBlock(reader, 0)).isEqualTo("the writer's");
    }

    @Test
    void readOnlyManyMountsOnTwoNodes() {
        Volume volume = node.create(16 * MIB, EXT4);
        writeFile(node.mount(volume, EXT4).resolve("file"), "for all");
        node.unmount(volume);
        VolumeCapability reader = in(Mode.MULTI_NODE_READER_ONLY, EXT4);

        List<Path> pods = List.of(node.mount(volume, reader), other.mount(volume, reader));

        assertThat(pods).map(pod -> readFile(pod.resolve("file"))).containsOnly("for all");
    }

    @Test
    void readWriteManyRawVolumesAreWrittenFromTwoNodes() {
        VolumeCapability shared = in(Mode.MULTI_NODE_MULTI_WRITER, block());
        Volume volume = node.create(MIB, shared);
        Path here = node.mount(volume, shared);
        Path there = other.mount(volume, shared);

        writeBlock(here, 0, "from here").output();
        writeBlock(there, 1, "from there").output();

        assertThat(readBlock(there, 0)).isEqualTo("from here");
        assertThat(readBlock(here, 1)).isEqualTo("from there");
    }

    @Test
    void readWriteOnceServesTwoPodsOfANodeAndReadWriteOncePodOnlyOne() {
        for (VolumeCapability kind : List.of(EXT4, block())) {
            Volume volume = node.create(16 * MIB, kind);
            VolumeCapability once = in(Mode.SINGLE_NODE_MULTI_WRITER, kind);
            node.mount(volume, once);
            node.publish(volume, once, false);
            node.unmount(volume);

            VolumeCapability oncePod = in(Mode.SINGLE_NODE_SINGLE_WRITER, kind);
            node.mount(volume, oncePod);
            assertRefused(() -> node.publish(volume, oncePod, false), Code.FAILED_PRECONDITION, "one pod only");
        }
    }

    @Test
    void theNodeThatLostAVolumeCanNeitherWriteToItNorStageItBack() {
        Volume volume = node.create(MIB, block());
        Path old = node.mount(volume, block());
        writeBlock(old, 0, "old").output();

        Path moved = other.mount(volume, block());

        assertThat(writeBlock(old, 0, "too late").run().succeeded()).isFalse();
        await().atMost(Duration.ofMinutes(1)).until(() -> node.health(volume).contains("VolumeFenced"));
        assertRefused(() -> node.stage(volume, block()), Code.FAILED_PRECONDITION, "another node has taken");
        assertRefused(() -> node.publish(volume, block(), false), Code.FAILED_PRECONDITION, "another node has taken");
        node.unmount(volume);
        assertThat(readBlock(moved, 0)).isEqualTo("old");
        writeBlock(moved, 0, "new").output();
        assertThat(other.health(volume)).isEmpty();
    }

    @Test
    void aFilesystemThatMovesFromALiveNodeKeepsWhatWasSyncedAndNothingLater() {
        Volume volume = node.create(16 * MIB, EXT4);
        Path old = node.mount(volume, EXT4).resolve("file");
        writeFile(old, "synced");

        other.stage(volume, EXT4);
        Result late = Command.of("dd", "of=" + old, "conv=notrunc,fsync")
                .input("LATE")
                .run();
        node.unmount(volume);

        assertThat(late.succeeded()).isFalse();
        assertThat(readFile(other.publish(volume, EXT4, false).resolve("file"))).isEqualTo("synced");
    }

    @Test
    void aStaticVolumeWithAPlacementHandleIsRefusedWhereThereIsNoSuchThing() {
        Volume volume = node.create(MIB, block()).toBuilder()
                .putVolumeContext("placementHandle", "1")
                .build();

        assertRefused(() -> node.stage(volume, block()), Code.FAILED_PRECONDITION, "Flexible Data Placement");
    }

    private static boolean hasCapability(int bit) throws IOException {
        return Files.readAllLines(Path.of("/proc/self/status")).stream()
                .filter(line -> line.startsWith("CapEff:"))
                .anyMatch(line ->
                        new BigInteger(line.substring("CapEff:".length()).strip(), 16).testBit(bit));
    }
}
