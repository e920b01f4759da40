package io.weft.csi.engine;

import io.grpc.stub.StreamObserver;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.DetachRequest;
import io.weft.csi.engine.v1.DetachResponse;
import io.weft.csi.engine.v1.EngineGrpc;
import io.weft.csi.engine.v1.LimitRequest;
import io.weft.csi.engine.v1.ListRequest;
import io.weft.csi.engine.v1.ListResponse;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.UpdateSubsystemResponse;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.engine.v1.VolumeRef;
import io.weft.csi.engine.v1.VouchRequest;
import io.weft.csi.engine.v1.VouchResponse;
import io.weft.csi.rpc.Calls;
import java.time.Duration;

/// The [Engine] as a gRPC service.
final class EngineService extends EngineGrpc.EngineImplBase {
    private final Engine engine;

    EngineService(Engine engine) {
        this.engine = engine;
    }

    @Override
    public void attach(AttachRequest request, StreamObserver<Volume> caller) {
        Calls.answer(caller, () -> engine.attach(request));
    }

    @Override
    public void updateSubsystem(Subsystem request, StreamObserver<UpdateSubsystemResponse> caller) {
        Calls.answer(caller, () -> {
            engine.update(request);
            return UpdateSubsystemResponse.getDefaultInstance();
        });
    }

    @Override
    public void detach(DetachRequest request, StreamObserver<DetachResponse> caller) {
        long seconds = Integer.toUnsignedLong(request.getFlushTimeoutSeconds());
        Duration patience = seconds == 0 ? ServedVolume.DEFAULT_FLUSH_TIMEOUT : Duration.ofSeconds(seconds);
        Calls.answer(
                caller,
                () -> DetachResponse.newBuilder()
                        .setUnflushed(
                                engine.detach(request.getVolumeId(), patience).orElse(""))
                        .build());
    }

    @Override
    public void abandon(VolumeRef request, StreamObserver<Volume> caller) {
        Calls.answer(caller, () -> engine.abandon(request.getVolumeId()));
    }

    @Override
    public void refreshSize(VolumeRef request, StreamObserver<Volume> caller) {
        Calls.answer(caller, () -> engine.refreshSize(request.getVolumeId()));
    }

    @Override
    public void limit(LimitRequest request, StreamObserver<Volume> caller) {
        Calls.answer(caller, () -> engine.limit(request.getVolumeId(), request.getLimits()));
    }

    @Override
    public void vouch(VouchRequest request, StreamObserver<VouchResponse> caller) {
        Calls.answer(caller, () -> {
            engine.vouch(request.getVolumeId(), request.getQuestion(), request.getOurs());
            return VouchResponse.getDefaultInstance();
        });
    }

    @Override
    public void list(ListRequest request, StreamObserver<ListResponse> caller) {
        Calls.answer(
                caller,
                () -> ListResponse.newBuilder()
                        .addAllVolumes(engine.list())
                        .setAlone(!engine.hasHolder())
                        .build());
    }
}
