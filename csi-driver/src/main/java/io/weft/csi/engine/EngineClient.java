package io.weft.csi.engine;

import io.grpc.ManagedChannel;
import io.grpc.StatusRuntimeException;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.DetachRequest;
import io.weft.csi.engine.v1.EngineGrpc;
import io.weft.csi.engine.v1.LimitRequest;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.ListRequest;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.engine.v1.VolumeRef;
import io.weft.csi.engine.v1.VouchRequest;
import io.weft.csi.rpc.UnixSockets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/// Blocking calls to an engine. `engine.proto` describes each, with the status codes of the
/// [io.grpc.StatusRuntimeException] that it throws. A call waits, up to its deadline, for an engine that is restarting.
public final class EngineClient implements AutoCloseable {
    private static final Duration QUERY_DEADLINE = Duration.ofSeconds(10);
    private static final Duration CHANGE_DEADLINE = Duration.ofSeconds(90);

    private final ManagedChannel channel;

    /// Connects at the first call, so the engine need not be running yet.
    public EngineClient(Path socket) {
        channel = UnixSockets.channel(socket);
    }

    public Volume attach(AttachRequest request) {
        return within(CHANGE_DEADLINE).attach(request);
    }

    public void update(Subsystem subsystem) {
        var _ = within(CHANGE_DEADLINE).updateSubsystem(subsystem);
    }

    /// Returns a description of the data that could not be flushed, if there is any.
    public Optional<String> detach(String volumeId, Duration flushTimeout) {
        var request = DetachRequest.newBuilder()
                .setVolumeId(volumeId)
                .setFlushTimeoutSeconds(Math.toIntExact(Math.max(1, flushTimeout.toSeconds())))
                .build();
        String unflushed =
                within(CHANGE_DEADLINE.plus(flushTimeout)).detach(request).getUnflushed();
        return unflushed.isEmpty() ? Optional.empty() : Optional.of(unflushed);
    }

    /// Fails the volume's I/O from now on, which frees an unmount that waits for a dead target.
    public Volume abandon(String volumeId) {
        return within(CHANGE_DEADLINE).abandon(ref(volumeId));
    }

    public Volume refreshSize(String volumeId) {
        return within(CHANGE_DEADLINE).refreshSize(ref(volumeId));
    }

    public void limit(String volumeId, Limits limits) {
        var _ = within(QUERY_DEADLINE)
                .limit(LimitRequest.newBuilder()
                        .setVolumeId(volumeId)
                        .setLimits(limits)
                        .build());
    }

    /// Answers the question that `volume` showed.
    public void vouch(Volume volume, boolean ours) {
        var _ = within(QUERY_DEADLINE)
                .vouch(VouchRequest.newBuilder()
                        .setVolumeId(volume.getVolumeId())
                        .setQuestion(volume.getQuestion())
                        .setOurs(ours)
                        .build());
    }

    public List<Volume> list() {
        return within(QUERY_DEADLINE).list(ListRequest.getDefaultInstance()).getVolumesList();
    }

    /// Whether the engine has no holder. One that does not answer is not known to have none.
    public boolean isAlone() {
        try {
            return within(QUERY_DEADLINE).list(ListRequest.getDefaultInstance()).getAlone();
        } catch (StatusRuntimeException e) {
            return false;
        }
    }

    /// Whether the engine serves a volume. One that does not answer is not known to.
    public boolean isInUse() {
        try {
            return !list().isEmpty();
        } catch (StatusRuntimeException e) {
            return false;
        }
    }

    public Optional<Volume> find(String volumeId) {
        return list().stream()
                .filter(volume -> volume.getVolumeId().equals(volumeId))
                .findAny();
    }

    private static VolumeRef ref(String volumeId) {
        return VolumeRef.newBuilder().setVolumeId(volumeId).build();
    }

    private EngineGrpc.EngineBlockingStub within(Duration deadline) {
        // gRPC backs off for up to two minutes after failed connects, and the engine may be back already.
        channel.resetConnectBackoff();
        return EngineGrpc.newBlockingStub(channel).withWaitForReady().withDeadlineAfter(deadline);
    }

    @Override
    public void close() {
        channel.shutdownNow();
    }
}
