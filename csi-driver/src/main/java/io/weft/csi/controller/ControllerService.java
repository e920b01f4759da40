package io.weft.csi.controller;

import static io.weft.csi.rpc.Calls.answer;
import static io.weft.csi.rpc.Calls.refusal;

import io.grpc.BindableService;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.csi.host.Host;
import io.weft.csi.provision.Entry;
import io.weft.csi.provision.Order;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.provision.Room;
import io.weft.csi.provision.Size;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.Capabilities;
import io.weft.csi.v1.ControllerGrpc;
import io.weft.csi.v1.Csi.Capacity;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.ControllerExpandRequest;
import io.weft.csi.v1.Csi.CreateSnapshotRequest;
import io.weft.csi.v1.Csi.CreateVolumeRequest;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.Expansion;
import io.weft.csi.v1.Csi.GetCapacityRequest;
import io.weft.csi.v1.Csi.ListRequest;
import io.weft.csi.v1.Csi.ModifyRequest;
import io.weft.csi.v1.Csi.RpcCapabilities;
import io.weft.csi.v1.Csi.SnapshotEntry;
import io.weft.csi.v1.Csi.SnapshotList;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.csi.v1.Csi.Topology;
import io.weft.csi.v1.Csi.ValidateRequest;
import io.weft.csi.v1.Csi.ValidateResponse;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeEntry;
import io.weft.csi.v1.Csi.VolumeHealthResponse;
import io.weft.csi.v1.Csi.VolumeList;
import io.weft.csi.v1.Csi.VolumeRequest;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Handles;
import io.weft.csi.volume.HealthReport;
import io.weft.csi.volume.Parameters;
import io.weft.csi.volume.Trouble;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// There is no ControllerPublishVolume: Weft answers VolumeAttachments itself, with no attacher.
public final class ControllerService extends ControllerGrpc.ControllerImplBase {
    private static final int CREATE_DELETE_VOLUME = 1;
    private static final int LIST_VOLUMES = 3;
    private static final int GET_CAPACITY = 4;
    private static final int CREATE_DELETE_SNAPSHOT = 5;
    private static final int LIST_SNAPSHOTS = 6;
    private static final int CLONE_VOLUME = 7;
    private static final int EXPAND_VOLUME = 9;
    private static final int GET_VOLUME = 12;
    private static final int SINGLE_NODE_MULTI_WRITER = 13;
    private static final int MODIFY_VOLUME = 14;
    private static final int GET_VOLUME_HEALTH = 16;

    private static final String VOLUME_ID = "the volume ID";
    private static final String SNAPSHOT_ID = "the snapshot ID";

    private final Host host;
    private final Placement placement;
    private final Provisioning provisioning;
    private final Encryption encryption;

    public ControllerService(Host host, Provisioning provisioning) {
        this.host = host;
        this.provisioning = provisioning;
        placement = new Placement(host);
        encryption = new Encryption(provisioning);
    }

    /// CSI's GroupController service, which belongs on the same socket.
    public BindableService groupController() {
        return new GroupControllerService(provisioning.groups(), encryption);
    }

    @Override
    public void controllerGetCapabilities(Empty request, StreamObserver<RpcCapabilities> caller) {
        answer(
                caller,
                () -> Capabilities.rpcs(
                        CREATE_DELETE_VOLUME,
                        LIST_VOLUMES,
                        GET_CAPACITY,
                        CREATE_DELETE_SNAPSHOT,
                        LIST_SNAPSHOTS,
                        CLONE_VOLUME,
                        EXPAND_VOLUME,
                        GET_VOLUME,
                        SINGLE_NODE_MULTI_WRITER,
                        MODIFY_VOLUME,
                        GET_VOLUME_HEALTH));
    }

    @Override
    public void createVolume(CreateVolumeRequest request, StreamObserver<VolumeEntry> caller) {
        answer(caller, () -> {
            String name = Calls.required(request.getName(), "the name");
            Parameters parameters = Parameters.ofStorageClass(request.getParametersMap());
            Parameters modifiable = Parameters.ofAttributesClass(request.getModifiableParametersMap());
            Size size = size(request).plus(Encryption.overhead(parameters.encrypted()));
            var order = new Order(name, false, size, parameters.blockSize(), source(request.getVolumeContentSource()));
            NvmeSubsystem subsystem = placement.subsystem(parameters);
            requireReachable(subsystem, request.getAccessibilityRequirements().getRequisiteList());

            if (parameters.placementHandle().isPresent() && !provisioning.offersPlacement(subsystem)) {
                throw new BadInputException("subsystem " + subsystem.name()
                        + " does not support Flexible Data Placement; remove placementHandle from the StorageClass");
            }
            List<Access> uses =
                    request.getVolumeCapabilitiesList().stream().map(Access::of).toList();
            encryption.requirePossible(parameters.encrypted(), order.source(), uses);
            Entry entry = provisioning.create(subsystem, order);
            if (parameters.encrypted()) {
                entry = provisioning.noteEncrypted(entry);
            } else if (entry.isEncrypted()) {
                throw refusal(Status.ALREADY_EXISTS, "a volume of this name exists, and is encrypted");
            }
            if (uses.stream().anyMatch(Access::sharedWithAWriter)) {
                provisioning.share(subsystem, entry);
            }
            var volume = Answers.volume(entry)
                    .putAllVolumeContext(parameters.volumeAttributes(Provisioning.beganEmpty(subsystem, entry)))
                    .putAllVolumeContext(modifiable.volumeAttributes(false));
            if (order.source().isPresent()) {
                volume.setContentSource(request.getVolumeContentSource())
                        .putAllVolumeContext(Parameters.attributesOfCopy(uses));
            }
            return VolumeEntry.newBuilder().setVolume(volume).build();
        });
    }

    private static Size size(CreateVolumeRequest request) {
        Size size = Size.of(request.getCapacityRange());
        for (VolumeCapability capability : required(request.getVolumeCapabilitiesList())) {
            Access access = Access.of(capability);
            // Any size stays any size, for which the default is large enough.
            if (!access.block() && !size.equals(Size.ANY)) {
                size = size.fitting(access.filesystemIfBlank().minimumBytes(), "a filesystem of this type");
            }
        }
        return size;
    }

    private static Optional<VolumeHandle> source(ContentSource source) {
        return switch (source.getTypeCase()) {
            case SNAPSHOT -> Optional.of(Handles.existing(source.getSnapshot().getSnapshotId(), SNAPSHOT_ID));
            case VOLUME -> Optional.of(Handles.existing(source.getVolume().getVolumeId(), VOLUME_ID));
            case TYPE_NOT_SET -> Optional.empty();
        };
    }

    /// This status makes Kubernetes pick another node for the pod.
    private void requireReachable(NvmeSubsystem subsystem, List<Topology> nodes) {
        if (!nodes.isEmpty() && nodes.stream().allMatch(node -> placement.excludes(node, subsystem))) {
            throw refusal(
                    Status.RESOURCE_EXHAUSTED,
                    "no node that may run the pod is zoned to subsystem " + subsystem.name() + "; add one to a Zone");
        }
    }

    @Override
    public void deleteVolume(VolumeRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> delete(Handles.ifValid(request.getVolumeId(), VOLUME_ID), false));
    }

    @Override
    public void deleteSnapshot(SnapshotRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> delete(Handles.ifValid(request.getSnapshotId(), SNAPSHOT_ID), true));
    }

    private Empty delete(Optional<VolumeHandle> handle, boolean snapshot) throws IOException {
        if (handle.isPresent()) {
            provisioning.delete(handle.get(), snapshot);
        }
        return Empty.getDefaultInstance();
    }

    @Override
    public void validateVolumeCapabilities(ValidateRequest request, StreamObserver<ValidateResponse> caller) {
        answer(caller, () -> {
            List<VolumeCapability> capabilities = required(request.getVolumeCapabilitiesList());
            var _ = sizeOnTarget(Handles.existing(request.getVolumeId(), VOLUME_ID));
            try {
                capabilities.forEach(Access::of);
                Parameters.ofVolume(request.getVolumeContextMap());
            } catch (BadInputException e) {
                return ValidateResponse.newBuilder()
                        .setMessage(Calls.describe(e))
                        .build();
            }
            return ValidateResponse.newBuilder()
                    .setConfirmed(ValidateResponse.Confirmed.newBuilder()
                            .addAllVolumeCapabilities(capabilities)
                            .putAllVolumeContext(request.getVolumeContextMap()))
                    .build();
        });
    }

    @Override
    public void listVolumes(ListRequest request, StreamObserver<VolumeList> caller) {
        answer(caller, () -> {
            Page page = Page.of(
                    provisioning.list().stream()
                            .filter(entry -> !entry.isSnapshot())
                            .toList(),
                    request);
            var list = VolumeList.newBuilder().setNextToken(page.nextToken());
            page.entries().forEach(entry -> list.addEntries(Answers.withStatus(Answers.volume(entry))));
            return list.build();
        });
    }

    @Override
    public void controllerGetVolume(VolumeRequest request, StreamObserver<VolumeEntry> caller) {
        answer(caller, () -> {
            VolumeHandle handle = Handles.existing(request.getVolumeId(), VOLUME_ID);
            return Answers.withStatus(Answers.volume(
                    handle,
                    sizeOnTarget(handle) - encryption.overheadOf(handle),
                    host.subsystemOf(handle).name()));
        });
    }

    @Override
    public void controllerGetVolumeHealth(VolumeRequest request, StreamObserver<VolumeHealthResponse> caller) {
        answer(caller, () -> {
            String id = request.getVolumeId();
            VolumeHandle handle = Handles.existing(id, VOLUME_ID);
            try {
                if (provisioning.sizeOnTarget(handle).isPresent()) {
                    return HealthReport.of(id, List.of());
                }
            } catch (StatusRuntimeException e) {
                return HealthReport.of(id, Trouble.Kind.TARGET_UNREACHABLE, Calls.describe(e));
            }
            RuntimeException missing = Provisioning.notFound(handle);
            if (provisioning.find(handle).isEmpty()) {
                throw missing;
            }
            return HealthReport.of(id, Trouble.Kind.NAMESPACE_MISSING, Calls.describe(missing));
        });
    }

    @Override
    public void getCapacity(GetCapacityRequest request, StreamObserver<Capacity> caller) {
        answer(caller, () -> {
            Parameters parameters = Parameters.ofStorageClass(request.getParametersMap());
            NvmeSubsystem subsystem = placement.subsystem(parameters);
            Room room = placement.excludes(request.getAccessibleTopology(), subsystem)
                    ? Room.NONE
                    : provisioning.room(subsystem);
            long largest = Math.max(0, room.largest() - Encryption.overhead(parameters.encrypted()));
            return Capacity.newBuilder()
                    .setAvailableCapacity(room.total())
                    .setMaximumVolumeSize(Capacity.Size.newBuilder().setValue(largest))
                    .build();
        });
    }

    @Override
    public void controllerExpandVolume(ControllerExpandRequest request, StreamObserver<Expansion> caller) {
        answer(caller, () -> {
            if (!request.hasCapacityRange()) {
                throw new BadInputException("the capacity range is missing");
            }
            VolumeHandle handle = Handles.existing(request.getVolumeId(), VOLUME_ID);
            long overhead = encryption.overheadOf(handle);
            // For raw block too: the expansion is not done until the node's device shows it.
            return Expansion.newBuilder()
                    .setCapacityBytes(provisioning.expand(
                                    handle, Size.of(request.getCapacityRange()).plus(overhead))
                            - overhead)
                    .setNodeExpansionRequired(true)
                    .build();
        });
    }

    @Override
    public void controllerModifyVolume(ModifyRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            provisioning.limit(
                    Handles.existing(request.getVolumeId(), VOLUME_ID),
                    Parameters.ofAttributesClass(request.getModifiableParametersMap())
                            .limits());
            return Empty.getDefaultInstance();
        });
    }

    @Override
    public void createSnapshot(CreateSnapshotRequest request, StreamObserver<SnapshotEntry> caller) {
        answer(caller, () -> {
            String name = Calls.required(request.getName(), "the name");
            Parameters.ofSnapshotClass(request.getParametersMap());
            VolumeHandle source = Handles.existing(request.getSourceVolumeId(), "the source volume ID");
            Entry snapshot = provisioning.create(host.subsystemOf(source), Order.snapshot(name, source));
            return Answers.snapshot(encryption.inherit(snapshot, source));
        });
    }

    @Override
    public void listSnapshots(ListRequest request, StreamObserver<SnapshotList> caller) {
        answer(caller, () -> {
            List<Entry> snapshots = snapshots(request.getSnapshotId()).stream()
                    .filter(entry ->
                            matches(request.getSourceVolumeId(), entry.source().orElse("")))
                    .toList();
            Page page = Page.of(snapshots, request);
            var list = SnapshotList.newBuilder().setNextToken(page.nextToken());
            page.entries().forEach(entry -> list.addEntries(Answers.snapshot(entry)));
            return list.build();
        });
    }

    private List<Entry> snapshots(String id) throws IOException {
        if (id.isEmpty()) {
            return provisioning.list().stream().filter(Entry::isSnapshot).toList();
        }
        Optional<VolumeHandle> handle = Handles.ifValid(id, SNAPSHOT_ID);
        return handle.isEmpty()
                ? List.of()
                : provisioning.findSnapshot(handle.get()).stream().toList();
    }

    private static boolean matches(String filter, String id) {
        return filter.isEmpty() || filter.equals(id);
    }

    private long sizeOnTarget(VolumeHandle handle) {
        return provisioning.sizeOnTarget(handle).orElseThrow(() -> Provisioning.notFound(handle));
    }

    private static List<VolumeCapability> required(List<VolumeCapability> capabilities) {
        if (capabilities.isEmpty()) {
            throw new BadInputException("the volume capabilities are missing");
        }
        return capabilities;
    }
}
