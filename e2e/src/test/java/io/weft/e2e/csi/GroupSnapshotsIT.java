package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.NumberingWriter.BLOCK;
import static io.weft.e2e.NumberingWriter.RING_BYTES;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Syscall;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.CreateGroupSnapshotRequest;
import io.weft.csi.v1.Csi.GroupSnapshot;
import io.weft.csi.v1.Csi.GroupSnapshotRequest;
import io.weft.csi.v1.Csi.Snapshot;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.NumberingWriter;
import java.io.IOException;
import java.io.InputStream;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Group snapshots of two devices that a writer is using, through `weft csi` and its engine's write log.
class GroupSnapshotsIT {
    private static final int GROUPS = Boolean.getBoolean("weft.fullCounts") ? 100 : 3;

    @Test
    void aWriterThatNumbersItsWritesAcrossTwoVolumesShowsNoGapInAnyRestoredGroup(@TempDir Path folder)
            throws IOException {
        try (var site = new Site(folder)) {
            site.driver("node-a");
            Kubelet node = site.kubelet("node-a");
            List<Volume> volumes = List.of(node.create(MIB, block()), node.create(MIB, block()));
            try (Descriptor data = open(node.mount(volumes.getFirst(), block()));
                    Descriptor log = open(node.mount(volumes.getLast(), block()));
                    var writer = new NumberingWriter(
                            (volume, offset, block) -> write(volume == 0 ? data : log, offset, block))) {
                for (int round = 0; round < GROUPS; round++) {
                    long reached = writer.awaitProgress();
                    writer.assertNoGap(snapshotAndRestore(node, "group-" + round, volumes), reached);
                }
            }
            assertThat(site.namespaces()).hasSize(2);
        }
    }

    private static Descriptor open(Path device) throws IOException {
        return Descriptor.open(device, Descriptor.O_RDWR | Descriptor.O_DIRECT);
    }

    private static void write(Descriptor device, long offset, byte[] block) throws IOException {
        try (var arena = Arena.ofConfined()) {
            MemorySegment aligned = arena.allocate(BLOCK, BLOCK).copyFrom(MemorySegment.ofArray(block));
            long result = Syscall.PWRITE.call(device.number(), aligned.address(), BLOCK, offset, 0, 0);
            if (result != BLOCK) {
                throw new IOException("a write returned " + result);
            }
        }
    }

    private static List<byte[]> snapshotAndRestore(Kubelet node, String name, List<Volume> volumes) throws IOException {
        var request = CreateGroupSnapshotRequest.newBuilder()
                .setName(name)
                .addAllSourceVolumeIds(volumes.stream().map(Volume::getVolumeId).toList());
        GroupSnapshot group = node.csi()
                .groupController()
                .createVolumeGroupSnapshot(request.build())
                .getGroupSnapshot();
        var deletion = GroupSnapshotRequest.newBuilder().setGroupSnapshotId(group.getGroupSnapshotId());
        var rings = new ArrayList<byte[]>();
        for (Snapshot snapshot : group.getSnapshotsList()) {
            var origin = ContentSource.newBuilder()
                    .setSnapshot(SnapshotRequest.newBuilder().setSnapshotId(snapshot.getSnapshotId()));
            Volume restored = node.copy(origin.build(), MIB, block());
            try (InputStream device = Files.newInputStream(node.mount(restored, block()))) {
                rings.add(device.readNBytes(RING_BYTES));
            }
            node.unmount(restored);
            node.csi().delete(restored);
            deletion.addSnapshotIds(snapshot.getSnapshotId());
        }
        var _ = node.csi().groupController().deleteVolumeGroupSnapshot(deletion.build());
        return rings;
    }
}
