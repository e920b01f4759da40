package io.weft.csi.rpc;

import io.grpc.ManagedChannel;
import io.weft.csi.v1.ControllerGrpc;
import io.weft.csi.v1.Csi.CapacityRange;
import io.weft.csi.v1.Csi.CreateVolumeRequest;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.PublishRequest;
import io.weft.csi.v1.Csi.StageRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode;
import io.weft.csi.v1.Csi.VolumePathRequest;
import io.weft.csi.v1.Csi.VolumeRequest;
import io.weft.csi.v1.GroupControllerGrpc;
import io.weft.csi.v1.NodeGrpc;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;

/// Calls a CSI driver the way Kubernetes does, for the demo and for tests.
public final class CsiClient implements AutoCloseable {
    /// The kubelet's.
    private static final Duration DEADLINE = Duration.ofMinutes(2);

    private final ManagedChannel channel;

    public CsiClient(Path socket) {
        channel = UnixSockets.channel(socket);
    }

    /// A ReadWriteOnce filesystem.
    public static VolumeCapability filesystem(String type) {
        return singleWriter()
                .setMount(VolumeCapability.Mount.newBuilder().setFsType(type))
                .build();
    }

    /// A ReadWriteOnce raw device.
    public static VolumeCapability block() {
        return singleWriter().setBlock(Empty.getDefaultInstance()).build();
    }

    private static VolumeCapability.Builder singleWriter() {
        return VolumeCapability.newBuilder()
                .setAccessMode(AccessMode.newBuilder().setMode(AccessMode.Mode.SINGLE_NODE_WRITER));
    }

    public static CreateVolumeRequest.Builder claim(String name, long bytes, VolumeCapability capability) {
        return CreateVolumeRequest.newBuilder()
                .setName(name)
                .setCapacityRange(CapacityRange.newBuilder().setRequiredBytes(bytes))
                .addVolumeCapabilities(capability);
    }

    public ControllerGrpc.ControllerBlockingStub controller() {
        channel.resetConnectBackoff();
        return ControllerGrpc.newBlockingStub(channel).withWaitForReady().withDeadlineAfter(DEADLINE);
    }

    public GroupControllerGrpc.GroupControllerBlockingStub groupController() {
        channel.resetConnectBackoff();
        return GroupControllerGrpc.newBlockingStub(channel).withWaitForReady().withDeadlineAfter(DEADLINE);
    }

    public NodeGrpc.NodeBlockingStub node() {
        channel.resetConnectBackoff();
        return NodeGrpc.newBlockingStub(channel).withWaitForReady().withDeadlineAfter(DEADLINE);
    }

    public Volume create(CreateVolumeRequest.Builder claim) {
        return controller().createVolume(claim.build()).getVolume();
    }

    public void delete(Volume volume) {
        var _ = controller()
                .deleteVolume(VolumeRequest.newBuilder()
                        .setVolumeId(volume.getVolumeId())
                        .build());
    }

    public void stage(Volume volume, VolumeCapability capability, Path staging) {
        stage(volume, capability, staging, Map.of());
    }

    public void stage(Volume volume, VolumeCapability capability, Path staging, Map<String, String> secret) {
        var _ = node().nodeStageVolume(StageRequest.newBuilder()
                .putAllSecrets(secret)
                .setVolumeId(volume.getVolumeId())
                .putAllVolumeContext(volume.getVolumeContextMap())
                .setVolumeCapability(capability)
                .setStagingTargetPath(staging.toString())
                .build());
    }

    public void publish(Volume volume, VolumeCapability capability, Path staging, Path target, boolean readOnly) {
        var _ = node().nodePublishVolume(PublishRequest.newBuilder()
                .setVolumeId(volume.getVolumeId())
                .setVolumeCapability(capability)
                .setStagingTargetPath(staging.toString())
                .setTargetPath(target.toString())
                .putAllVolumeContext(volume.getVolumeContextMap())
                .setReadonly(readOnly)
                .build());
    }

    public void unpublish(Volume volume, Path target) {
        var _ = node().nodeUnpublishVolume(at(volume, target));
    }

    public void unstage(Volume volume, Path staging) {
        var _ = node().nodeUnstageVolume(at(volume, staging));
    }

    public static VolumePathRequest at(Volume volume, Path path) {
        return VolumePathRequest.newBuilder()
                .setVolumeId(volume.getVolumeId())
                .setPath(path.toString())
                .build();
    }

    @Override
    public void close() {
        channel.shutdownNow();
    }
}
