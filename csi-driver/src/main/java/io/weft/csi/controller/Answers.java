package io.weft.csi.controller;

import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Entry;
import io.weft.csi.provision.internal.GroupId;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.GroupSnapshot;
import io.weft.csi.v1.Csi.GroupSnapshotEntry;
import io.weft.csi.v1.Csi.Snapshot;
import io.weft.csi.v1.Csi.SnapshotEntry;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeEntry;
import io.weft.csi.volume.Topologies;
import java.time.Instant;
import java.util.List;

/// Volumes and snapshots as CSI describes them.
final class Answers {
    private Answers() {}

    static Volume.Builder volume(VolumeHandle handle, long bytes, String subsystem) {
        return Volume.newBuilder()
                .setVolumeId(handle.toString())
                .setCapacityBytes(bytes)
                .addAccessibleTopology(Topologies.ofSubsystem(subsystem));
    }

    static Volume.Builder volume(Entry entry) {
        return volume(entry.handle(), usableBytes(entry), entry.spec().subsystem());
    }

    private static long usableBytes(Entry entry) {
        return entry.spec().capacityBytes() - Encryption.overhead(entry.isEncrypted());
    }

    /// The status is required of lists and gets, though we have nothing to put in it.
    static VolumeEntry withStatus(Volume.Builder volume) {
        return VolumeEntry.newBuilder()
                .setVolume(volume)
                .setStatus(Empty.getDefaultInstance())
                .build();
    }

    static SnapshotEntry snapshot(Entry entry) {
        Instant created = entry.created();
        var snapshot = Snapshot.newBuilder()
                .setSnapshotId(entry.handle().toString())
                .setSourceVolumeId(entry.source().orElse(""))
                .setSizeBytes(usableBytes(entry))
                .setCreationTime(Snapshot.Time.newBuilder()
                        .setSeconds(created.getEpochSecond())
                        .setNanos(created.getNano()))
                .setReadyToUse(true);
        GroupId.ofEntry(entry.name()).ifPresent(group -> snapshot.setGroupSnapshotId(group.toString()));
        return SnapshotEntry.newBuilder().setSnapshot(snapshot).build();
    }

    static GroupSnapshotEntry group(GroupId id, List<Entry> members) {
        var group = GroupSnapshot.newBuilder().setGroupSnapshotId(id.toString()).setReadyToUse(true);
        // An entry that was lost and written anew does not tell its group.
        members.forEach(member ->
                group.addSnapshots(snapshot(member).getSnapshot().toBuilder().setGroupSnapshotId(id.toString())));
        group.setCreationTime(group.getSnapshots(0).getCreationTime());
        return GroupSnapshotEntry.newBuilder().setGroupSnapshot(group).build();
    }
}
