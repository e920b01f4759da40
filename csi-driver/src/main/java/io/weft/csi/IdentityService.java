package io.weft.csi;

import static io.weft.csi.rpc.Calls.answer;
import static io.weft.csi.rpc.Capabilities.type;

import io.grpc.Context;
import io.grpc.stub.StreamObserver;
import io.weft.crds.WeftResource;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.PluginCapabilities;
import io.weft.csi.v1.Csi.PluginCapabilities.Capability;
import io.weft.csi.v1.Csi.PluginInfo;
import io.weft.csi.v1.IdentityGrpc;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/// Says what the plugin is. CSI wants the same answers from every process of it, whichever services that one runs.
final class IdentityService extends IdentityGrpc.IdentityImplBase {
    private static final int CONTROLLER_SERVICE = 1;
    private static final int VOLUME_ACCESSIBILITY_CONSTRAINTS = 2;
    private static final int GROUP_CONTROLLER_SERVICE = 3;
    private static final int ONLINE_EXPANSION = 1;
    private static final Duration PROBE_POLL = Duration.ofMillis(100);

    private final String version;
    private final CompletableFuture<Void> ready;

    IdentityService(String version, CompletableFuture<Void> ready) {
        this.ready = ready;
        this.version = version;
    }

    @Override
    public void getPluginInfo(Empty request, StreamObserver<PluginInfo> caller) {
        answer(
                caller,
                () -> PluginInfo.newBuilder()
                        .setName(WeftResource.GROUP)
                        .setVendorVersion(version)
                        .build());
    }

    @Override
    public void getPluginCapabilities(Empty request, StreamObserver<PluginCapabilities> caller) {
        answer(
                caller,
                () -> PluginCapabilities.newBuilder()
                        .addCapabilities(Capability.newBuilder().setService(type(CONTROLLER_SERVICE)))
                        .addCapabilities(Capability.newBuilder().setService(type(VOLUME_ACCESSIBILITY_CONSTRAINTS)))
                        .addCapabilities(Capability.newBuilder().setService(type(GROUP_CONTROLLER_SERVICE)))
                        .addCapabilities(Capability.newBuilder().setVolumeExpansion(type(ONLINE_EXPANSION)))
                        .build());
    }

    /// A failed probe gets the plugin restarted, which would mend neither a target nor the engine.
    ///
    /// A standby holds the call until it leads. The sidecars probe again after each timeout, and do nothing before
    /// an answer, so they all lead in the pod that their controller leads in.
    @Override
    public void probe(Empty request, StreamObserver<Empty> caller) {
        Context call = Context.current();
        while (!ready.isDone() && !call.isCancelled()) {
            LockSupport.parkNanos(PROBE_POLL.toNanos());
        }
        if (!call.isCancelled()) {
            answer(caller, Empty::getDefaultInstance);
        }
    }
}
