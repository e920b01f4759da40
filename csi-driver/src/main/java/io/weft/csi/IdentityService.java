package io.weft.csi;

import static io.weft.csi.rpc.Calls.answer;
import static io.weft.csi.rpc.Capabilities.type;

import io.grpc.stub.StreamObserver;
import io.weft.crds.WeftResource;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.PluginCapabilities;
import io.weft.csi.v1.Csi.PluginCapabilities.Capability;
import io.weft.csi.v1.Csi.PluginInfo;
import io.weft.csi.v1.IdentityGrpc;

/// Says what the plugin is. CSI wants the same answers from every process of it, whichever services that one runs.
final class IdentityService extends IdentityGrpc.IdentityImplBase {
    private static final int CONTROLLER_SERVICE = 1;
    private static final int VOLUME_ACCESSIBILITY_CONSTRAINTS = 2;
    private static final int ONLINE_EXPANSION = 1;

    private final String version;

    IdentityService(String version) {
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
                        .addCapabilities(Capability.newBuilder().setVolumeExpansion(type(ONLINE_EXPANSION)))
                        .build());
    }

    /// A failed probe gets the plugin restarted, which would mend neither a target nor the engine.
    @Override
    public void probe(Empty request, StreamObserver<Empty> caller) {
        answer(caller, Empty::getDefaultInstance);
    }
}
