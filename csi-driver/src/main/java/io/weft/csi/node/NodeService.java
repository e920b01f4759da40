package io.weft.csi.node;

import static io.weft.csi.rpc.Calls.answer;
import static io.weft.csi.rpc.Calls.refusal;

import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.host.Attachments;
import io.weft.csi.host.internal.Events;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.Mounts;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.LinuxMounter;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.mount.internal.Programs;
import io.weft.csi.provision.internal.VolumeRecords;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.Capabilities;
import io.weft.csi.rpc.InFlight;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.Expansion;
import io.weft.csi.v1.Csi.NodeExpandRequest;
import io.weft.csi.v1.Csi.NodeInfo;
import io.weft.csi.v1.Csi.PublishRequest;
import io.weft.csi.v1.Csi.RpcCapabilities;
import io.weft.csi.v1.Csi.StageRequest;
import io.weft.csi.v1.Csi.VolumeHealthResponse;
import io.weft.csi.v1.Csi.VolumePathRequest;
import io.weft.csi.v1.Csi.VolumeStats;
import io.weft.csi.v1.Csi.VolumeStats.Usage;
import io.weft.csi.v1.NodeGrpc;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Handles;
import io.weft.csi.volume.HealthReport;
import io.weft.csi.volume.Parameters;
import io.weft.csi.volume.Topologies;
import io.weft.csi.volume.Trouble;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/// Every call that changes something validates its request, claims the volume, looks at what is there, and does what
/// is missing.
public final class NodeService extends NodeGrpc.NodeImplBase {
    private static final int STAGE_UNSTAGE_VOLUME = 1;
    private static final int GET_VOLUME_STATS = 2;
    private static final int EXPAND_VOLUME = 3;
    private static final int SINGLE_NODE_MULTI_WRITER = 5;
    private static final int GET_VOLUME_HEALTH = 7;

    private static final String VOLUME_ID = "the volume ID";
    private static final String STAGING_PATH = "the staging path";
    private static final String TARGET_PATH = "the target path";
    private static final String VOLUME_PATH = "the volume path";

    private final InFlight inFlight = new InFlight();
    private final String nodeId;
    private final NodeEngine engine;
    private final Mounter mounter;
    private final Publications publications;
    private final Devices devices;
    private final Staging staging;
    private final Publishing publishing;
    private final Growing growing;

    /// Serves the volumes of one node.
    ///
    /// @param patience how long an unstage waits for a target that is away
    /// @param onUnflushed hears of the writes that an unstage had to give up
    public NodeService(
            String nodeId,
            Attachments attachments,
            EngineClient engine,
            Path stateDir,
            Duration patience,
            BiConsumer<VolumeHandle, String> onUnflushed) {
        this(
                nodeId,
                new NodeEngine.Running(engine, attachments),
                new LinuxMounter(),
                Programs.INSTALLED,
                stateDir,
                patience,
                onUnflushed);
    }

    NodeService(
            String nodeId,
            NodeEngine engine,
            Mounter mounter,
            Programs programs,
            Path stateDir,
            Duration patience,
            BiConsumer<VolumeHandle, String> onUnflushed) {
        this.nodeId = nodeId;
        this.engine = engine;
        this.mounter = mounter;
        publications = new Publications(stateDir.resolve("pods"));
        var cryptsetup = new Cryptsetup(programs);
        var mappings = new Mappings(nodeId, mounter, cryptsetup);
        devices = new Devices(engine, mounter, mappings, patience, onUnflushed);
        var tools = new FilesystemTools(programs);
        var formatter = new Formatter(stateDir.resolve("formatting"), tools);
        var mounting = new Mounting(devices, mounter, tools, formatter);
        growing = new Growing(devices, tools);
        var unlocking = new Unlocking(devices, mappings, new LuksHeaders(cryptsetup, tools), mounter);
        staging = new Staging(devices, mounter, formatter, mounting, unlocking);
        publishing = new Publishing(devices, mounter, mounting, growing);
    }

    /// Raises an Event on each pod whose volume has died, until the result is closed.
    public AutoCloseable warnPods(Events events) {
        PodWatch watch =
                podWatch((pod, trouble) -> events.warnPod(pod, trouble.kind().reason(), trouble.message()));
        return Thread.ofVirtual().name("pods").start(watch::runUntilInterrupted)::interrupt;
    }

    /// What keeps the limits of the engine's volumes current, if it is shown them again and again.
    public Consumer<List<Volume>> limitFollower(VolumeRecords records) {
        return new LimitFollower(engine, records)::follow;
    }

    PodWatch podWatch(BiConsumer<Events.Pod, Trouble> warnings) {
        return new PodWatch(publications, devices, mounter, warnings);
    }

    @Override
    public void nodeGetCapabilities(Empty request, StreamObserver<RpcCapabilities> caller) {
        answer(
                caller,
                () -> Capabilities.rpcs(
                        STAGE_UNSTAGE_VOLUME,
                        GET_VOLUME_STATS,
                        EXPAND_VOLUME,
                        SINGLE_NODE_MULTI_WRITER,
                        GET_VOLUME_HEALTH));
    }

    @Override
    public void nodeGetInfo(Empty request, StreamObserver<NodeInfo> caller) {
        answer(
                caller,
                () -> NodeInfo.newBuilder()
                        .setNodeId(nodeId)
                        .setAccessibleTopology(Topologies.ofNode(nodeId))
                        .build());
    }

    @Override
    public void nodeStageVolume(StageRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            Path point = path(request.getStagingTargetPath(), STAGING_PATH);
            Access access = Access.of(request.getVolumeCapability());
            Parameters parameters = Parameters.ofVolume(request.getVolumeContextMap());
            Optional<Passphrases> passphrases = Passphrases.of(parameters, request.getSecretsMap());
            Grant grant = Grant.of(request.getVolumeId(), nodeId, request.getPublishContextMap());
            return change(request.getVolumeId(), handle -> {
                try (var _ = growing.claim(handle)) {
                    staging.stage(handle, point, access, parameters, grant, passphrases);
                }
            });
        });
    }

    @Override
    public void nodeUnstageVolume(VolumePathRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            Path point = path(request.getPath(), STAGING_PATH);
            return undo(request.getVolumeId(), handle -> {
                // First, because a growth may be waiting for it.
                staging.thaw(handle, point);
                try (var _ = growing.claimWhenOver(handle)) {
                    staging.unstage(handle, point);
                }
            });
        });
    }

    @Override
    public void nodePublishVolume(PublishRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            Path target = path(request.getTargetPath(), TARGET_PATH);
            Access access = Access.of(request.getVolumeCapability());
            Path point = path(request.getStagingTargetPath(), STAGING_PATH);
            Grant grant = Grant.of(request.getVolumeId(), nodeId, request.getPublishContextMap());
            return change(request.getVolumeId(), handle -> {
                if (mounter.at(target).isEmpty() && staging.isDue(handle, point, access, grant)) {
                    stageForKubelet(handle, point, access, Parameters.ofVolume(request.getVolumeContextMap()), grant);
                }
                publishing.publish(
                        handle,
                        point,
                        target,
                        access,
                        request.getReadonly(),
                        Parameters.sayEncrypted(request.getVolumeContextMap()));
                publications.add(handle.toString(), target, request.getVolumeContextMap());
            });
        });
    }

    /// A kubelet that believes a volume to be staged would only repeat its publish.
    private void stageForKubelet(VolumeHandle handle, Path point, Access access, Parameters parameters, Grant grant)
            throws IOException, InterruptedException {
        if (parameters.encrypted()) {
            throw Publishing.notStaged("it has to be unlocked anew, and only a stage brings the passphrase");
        }
        try (var _ = growing.claim(handle)) {
            staging.stage(handle, point, access, parameters, grant, Optional.empty());
        }
    }

    @Override
    public void nodeUnpublishVolume(VolumePathRequest request, StreamObserver<Empty> caller) {
        answer(caller, () -> {
            Path target = path(request.getPath(), TARGET_PATH);
            return undo(request.getVolumeId(), handle -> {
                publishing.unpublish(handle, target);
                publications.remove(target);
            });
        });
    }

    @Override
    public void nodeGetVolumeStats(VolumePathRequest request, StreamObserver<VolumeStats> caller) {
        answer(caller, () -> {
            String path = Calls.required(request.getPath(), VOLUME_PATH);
            VolumeHandle handle = Handles.existing(request.getVolumeId(), VOLUME_ID);
            Mount mount = mountOf(handle, path);
            var stats = VolumeStats.newBuilder();
            if (mount.isDeviceNode()) {
                long size = devices.require(handle).getSizeBytes();
                return stats.addUsage(
                                Usage.newBuilder().setUnit(Usage.Unit.BYTES).setTotal(size))
                        .build();
            }
            Mounts.Usage usage = Mounts.usage(mount);
            return stats.addUsage(usage(Usage.Unit.BYTES, usage.bytes()))
                    .addUsage(usage(Usage.Unit.INODES, usage.inodes()))
                    .build();
        });
    }

    private static Usage.Builder usage(Usage.Unit unit, Mounts.Amount amount) {
        return Usage.newBuilder()
                .setUnit(unit)
                .setTotal(amount.total())
                .setUsed(amount.used())
                .setAvailable(amount.available());
    }

    @Override
    public void nodeGetVolumeHealth(VolumePathRequest request, StreamObserver<VolumeHealthResponse> caller) {
        answer(caller, () -> {
            String id = request.getVolumeId();
            Volume device = devices.require(Handles.existing(id, VOLUME_ID));
            var troubles = new ArrayList<>(Trouble.allOf(device));
            new FilesystemHealth(mounter).troubleOf(device).ifPresent(troubles::add);
            return HealthReport.of(id, troubles);
        });
    }

    @Override
    public void nodeExpandVolume(NodeExpandRequest request, StreamObserver<Expansion> caller) {
        answer(caller, () -> {
            String path = Calls.required(request.getVolumePath(), VOLUME_PATH);
            VolumeHandle handle = Handles.existing(request.getVolumeId(), VOLUME_ID);
            try (var _ = growing.claim(handle)) {
                long size = growing.grow(
                        handle,
                        mountOf(handle, path),
                        request.getCapacityRange().getRequiredBytes());
                return Expansion.newBuilder().setCapacityBytes(size).build();
            }
        });
    }

    private interface Change {
        void apply(VolumeHandle handle) throws IOException, InterruptedException;
    }

    private Empty change(String volumeId, Change change) throws IOException, InterruptedException {
        VolumeHandle handle = Handles.existing(volumeId, VOLUME_ID);
        try (var _ = inFlight.claim(handle.toString())) {
            change.apply(handle);
        }
        return Empty.getDefaultInstance();
    }

    /// Nothing was done for a malformed ID, and saying so lets the pod that has it be deleted.
    private Empty undo(String volumeId, Change change) throws IOException, InterruptedException {
        return Handles.ifValid(volumeId, VOLUME_ID).isPresent() ? change(volumeId, change) : Empty.getDefaultInstance();
    }

    private Mount mountOf(VolumeHandle handle, String path) throws IOException {
        Optional<Mount> mount = mounter.at(Path.of(path).normalize());
        return mount.filter(devices.mounts(handle)::contains)
                .orElseThrow(() -> refusal(Status.NOT_FOUND, "the volume is not mounted at " + Printable.quote(path)));
    }

    private static Path path(String text, String field) {
        if (!Calls.required(text, field).startsWith("/") || text.contains("\0")) {
            throw new BadInputException(field + " " + Printable.quote(text) + " is not an absolute path");
        }
        return Path.of(text).normalize();
    }
}
