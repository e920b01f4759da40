package io.weft.csi.controller;

import static io.weft.csi.rpc.Calls.answer;

import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Entry;
import io.weft.csi.provision.internal.GroupId;
import io.weft.csi.provision.internal.GroupSnapshots;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.Capabilities;
import io.weft.csi.v1.Csi.CreateGroupSnapshotRequest;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.GroupSnapshotEntry;
import io.weft.csi.v1.Csi.GroupSnapshotRequest;
import io.weft.csi.v1.Csi.RpcCapabilities;
import io.weft.csi.v1.GroupControllerGrpc;
import io.weft.csi.volume.Handles;
import io.weft.csi.volume.Parameters;
import io.weft.nvme.text.Printable;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/// CSI's GroupController service.
final class GroupControllerService extends GroupControllerGrpc.GroupControllerImplBase {
    private static final int CREATE_DELETE_GET_VOLUME_GROUP_SNAPSHOT = 1;

    private final GroupSnapshots groups;
    private final Encryption encryption;

    GroupControllerService(GroupSnapshots groups, Encryption encryption) {
        this.encryption = encryption;
        this.groups = groups;
    }

    @Override
    public void groupControllerGetCapabilities(Empty request, StreamObserver<RpcCapabilities> caller) {
        answer(caller, () -> Capabilities.rpcs(CREATE_DELETE_GET_VOLUME_GROUP_SNAPSHOT));
    }

    @Override
    public void createVolumeGroupSnapshot(
            CreateGroupSnapshotRequest request, StreamObserver<GroupSnapshotEntry> caller) {
        answer(caller, () -> {
            GroupId group = GroupId.named(Calls.required(request.getName(), "the name"));
            Parameters.ofSnapshotClass(request.getParametersMap());
            List<VolumeHandle> volumes = request.getSourceVolumeIdsList().stream()
                    .map(id -> Handles.existing(id, "a source volume ID"))
                    .toList();
            var members = new ArrayList<Entry>();
            for (Entry member : groups.create(group, volumes)) {
                members.add(encryption.inherit(
                        member, VolumeHandle.parse(member.source().orElseThrow())));
            }
            return Answers.group(group, members);
        });
    }

    @Override
    public void getVolumeGroupSnapshot(GroupSnapshotRequest request, StreamObserver<GroupSnapshotEntry> caller) {
        answer(caller, () -> {
            Optional<GroupId> group = GroupId.parse(request.getGroupSnapshotId());
            List<Entry> members = group.isEmpty() ? List.of() : groups.find(group.get(), snapshotsIn(request));
            if (members.isEmpty()) {
                throw Calls.refusal(
                        Status.NOT_FOUND,
                        "there is no whole group snapshot " + Printable.quote(request.getGroupSnapshotId()));
            }
            return Answers.group(group.orElseThrow(), members);
        });
    }

    @Override
    public void deleteVolumeGroupSnapshot(GroupSnapshotRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            Optional<GroupId> group = GroupId.parse(request.getGroupSnapshotId());
            if (group.isPresent()) {
                groups.delete(group.get(), snapshotsIn(request));
            }
            return Empty.getDefaultInstance();
        });
    }

    private static List<VolumeHandle> snapshotsIn(GroupSnapshotRequest request) {
        return request.getSnapshotIdsList().stream()
                .map(VolumeHandle::parse)
                .distinct()
                .toList();
    }
}
