package io.weft.csi.rpc;

import io.weft.csi.v1.Csi.CapabilityType;
import io.weft.csi.v1.Csi.RpcCapabilities;

/// Builds the answers in which a CSI service lists what it can do.
public final class Capabilities {
    private Capabilities() {}

    public static CapabilityType type(int number) {
        return CapabilityType.newBuilder().setType(number).build();
    }

    public static RpcCapabilities rpcs(int... numbers) {
        var answer = RpcCapabilities.newBuilder();
        for (int number : numbers) {
            answer.addCapabilities(RpcCapabilities.Capability.newBuilder().setRpc(type(number)));
        }
        return answer.build();
    }
}
