package io.weft.csi.provision;

import static io.weft.csi.provision.Array.MIB;
import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.grpc.Status.Code;
import io.weft.crds.VolumeHandle;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.provision.internal.GroupId;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.CreateGroupSnapshotRequest;
import io.weft.csi.v1.Csi.GroupSnapshot;
import io.weft.csi.v1.Csi.GroupSnapshotRequest;
import io.weft.csi.v1.Csi.ListRequest;
import io.weft.csi.v1.Csi.Snapshot;
import io.weft.csi.v1.Csi.SnapshotEntry;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// CSI's GroupController service, called over its socket, with a real target behind it.
class GroupControllerTest {
    @AutoClose
    final Closer parts = new Closer();

    @TempDir
    Path folder;

    private Array array;
    private CsiClient csi;
    private VolumeHandle data;
    private VolumeHandle journal;

    @BeforeEach
    void start() throws IOException {
        array = parts.add(new Array(folder.resolve("target"), 12 * MIB));
        data = array.add(2);
        journal = array.add(1);
        startDriver("first", false);
    }

    /// With no records.
    private void startDriver(String name, boolean disguised) throws IOException {
        Wire wire = parts.add(new Wire(array.endpoint(), disguised));
        Path manifest = Files.writeString(folder.resolve(name + ".yaml"), Array.manifest(wire.port(), "[]"));
        Path socket = folder.resolve(name + ".sock");
        var options = new DriverOptions(
                socket, folder.resolve(name), Optional.of(manifest), Optional.empty(), Optional.empty(), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        csi = parts.add(new CsiClient(socket));
    }

    @Test
    void aGroupIsMadeOnceRestoredByItsMembersAndDeletedAsAWhole() throws IOException {
        array.write(data, "rows");
        array.write(journal, "commits");

        GroupSnapshot group = create("nightly", data, journal);
        array.write(data, "later rows");

        assertThat(create("nightly", journal, data)).isEqualTo(group);
        assertThat(get(request(group))).isEqualTo(group);
        assertThat(csi.controller()
                        .listSnapshots(ListRequest.getDefaultInstance())
                        .getEntriesList())
                .map(SnapshotEntry::getSnapshot)
                .containsExactlyElementsOf(group.getSnapshotsList());
        assertThat(group.getSnapshotsList()).hasSize(2).allSatisfy(snapshot -> {
            var id = SnapshotRequest.newBuilder().setSnapshotId(snapshot.getSnapshotId());
            var restored = csi.create(claim("pvc-" + UUID.randomUUID(), 2 * MIB, block())
                    .setVolumeContentSource(ContentSource.newBuilder().setSnapshot(id)));
            assertThat(array.read(VolumeHandle.parse(restored.getVolumeId())))
                    .isEqualTo(snapshot.getSourceVolumeId().equals(data.toString()) ? "rows" : "commits");
            assertThat(snapshot.getGroupSnapshotId()).isEqualTo(group.getGroupSnapshotId());
            assertRefused(() -> csi.controller().deleteSnapshot(id.build()), Code.INVALID_ARGUMENT, "part of group");
            csi.delete(restored);
        });

        delete(request(group));
        delete(request(group));
        assertThat(array.count()).isEqualTo(2);
        assertRefused(() -> get(request(group)), Code.NOT_FOUND, group.getGroupSnapshotId());
    }

    @Test
    void theSnapshotOfAnEncryptedVolumeIsNotRestoredInTheClear() throws IOException {
        array.admin().delete(1);
        var secret = csi.create(claim("secret", MIB, block()).putParameters("encrypted", "true"));

        Snapshot snapshot =
                create("nightly", VolumeHandle.parse(secret.getVolumeId())).getSnapshots(0);

        assertThat(snapshot.getSizeBytes()).isEqualTo(MIB);
        var origin = ContentSource.newBuilder()
                .setSnapshot(SnapshotRequest.newBuilder().setSnapshotId(snapshot.getSnapshotId()));
        assertRefused(
                () -> csi.create(claim("plain", MIB, block()).setVolumeContentSource(origin)),
                Code.INVALID_ARGUMENT,
                "the source is encrypted");
    }

    @Test
    void aWrongListOfMembersDeletesNothing() throws IOException {
        GroupSnapshot group = create("one", data, journal);
        String foreign = create("another", journal).getSnapshots(0).getSnapshotId();

        assertRefused(() -> delete(request(group).addSnapshotIds(foreign)), Code.INVALID_ARGUMENT, "is not of group");
        assertRefused(
                () -> delete(request(group)
                        .clearSnapshotIds()
                        .addSnapshotIds(group.getSnapshots(0).getSnapshotId())),
                Code.INVALID_ARGUMENT,
                "also has");
        assertRefused(
                () -> delete(request(group).setGroupSnapshotId("g2:new")), Code.FAILED_PRECONDITION, "later release");
        delete(request(group)
                .setGroupSnapshotId("g1:" + UUID.randomUUID())
                .clearSnapshotIds()
                .addSnapshotIds(data.toString()));

        assertThat(array.count()).isEqualTo(5);
    }

    @Test
    void aGroupWhoseRecordsWereLostIsStillFoundAndDeleted() throws IOException {
        GroupSnapshot group = create("nightly", data, journal);
        startDriver("restored", false);

        assertThat(get(request(group)).getSnapshotsList()).hasSize(2);
        delete(request(group));

        assertThat(array.count()).isEqualTo(2);
    }

    @Test
    void whatCannotBeOneGroupIsRefusedAndLeavesNothing() throws IOException {
        VolumeHandle absent = VolumeHandle.of(Array.NQN, UUID.randomUUID().toString());
        VolumeHandle elsewhere = VolumeHandle.of(new Nqn("nqn.2026-01.com.example:other"), absent.namespaceId());
        VolumeHandle large = array.add(5);
        create("taken", journal);

        assertRefused(() -> create("a"), Code.INVALID_ARGUMENT, "1 to 128");
        assertRefused(() -> create("a", data, data), Code.INVALID_ARGUMENT, "different volumes");
        assertRefused(() -> create("a", data, elsewhere), Code.FAILED_PRECONDITION, "several subsystems");
        assertRefused(() -> create("a", data, absent), Code.NOT_FOUND, absent.namespaceId());
        assertRefused(() -> create("a", data, large), Code.RESOURCE_EXHAUSTED, "Insufficient Capacity");
        assertRefused(() -> create("taken", data, journal), Code.ALREADY_EXISTS, "other volumes");
        assertThat(new FileLedger(folder.resolve("first/volumes")).list()).hasSize(1);
        startDriver("stranger", true);
        assertRefused(() -> create("a", data, journal), Code.FAILED_PRECONDITION, "need a Weft target");

        assertThat(array.count()).isEqualTo(4);
    }

    /// Kubernetes and the ledger store these, so they never change.
    @Test
    void idsAndEntryNamesOfVersionOneStayAsTheyAre() {
        GroupId id = GroupId.named("a");

        assertThat(GroupId.parse("g1:0cc175b9-c0f1-36a8-b1c3-99e269772661")).contains(id);
        assertThat(id.member(0, 2)).isEqualTo("group-0cc175b9-c0f1-36a8-b1c3-99e269772661-1-of-2");
    }

    private GroupSnapshot create(String name, VolumeHandle... volumes) {
        var request = CreateGroupSnapshotRequest.newBuilder()
                .setName(name)
                .addAllSourceVolumeIds(
                        Stream.of(volumes).map(VolumeHandle::toString).toList());
        return csi.groupController().createVolumeGroupSnapshot(request.build()).getGroupSnapshot();
    }

    private static GroupSnapshotRequest.Builder request(GroupSnapshot group) {
        List<String> ids =
                group.getSnapshotsList().stream().map(Snapshot::getSnapshotId).toList();
        return GroupSnapshotRequest.newBuilder()
                .setGroupSnapshotId(group.getGroupSnapshotId())
                .addAllSnapshotIds(ids);
    }

    private GroupSnapshot get(GroupSnapshotRequest.Builder request) {
        return csi.groupController().getVolumeGroupSnapshot(request.build()).getGroupSnapshot();
    }

    private void delete(GroupSnapshotRequest.Builder request) {
        var _ = csi.groupController().deleteVolumeGroupSnapshot(request.build());
    }

    private static void assertRefused(ThrowingCallable call, Code code, String words) {
        assertThatThrownBy(call).hasMessageStartingWith(code + ":").hasMessageContaining(words);
    }
}
