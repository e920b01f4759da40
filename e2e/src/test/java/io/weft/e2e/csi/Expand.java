package io.weft.e2e.csi;

import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.CapacityRange;
import io.weft.csi.v1.Csi.ControllerExpandRequest;
import io.weft.csi.v1.Csi.NodeExpandRequest;
import io.weft.csi.v1.Csi.Volume;
import java.nio.file.Path;

/// The two calls by which Kubernetes grows a volume.
public final class Expand {
    private Expand() {}

    /// Returns whether the node has to follow.
    public static boolean onTarget(CsiClient csi, Volume volume, long bytes) {
        var request = ControllerExpandRequest.newBuilder()
                .setVolumeId(volume.getVolumeId())
                .setCapacityRange(CapacityRange.newBuilder().setRequiredBytes(bytes));
        return csi.controller().controllerExpandVolume(request.build()).getNodeExpansionRequired();
    }

    /// Returns the new size.
    public static long onNode(CsiClient csi, Volume volume, Path pod, long bytes) {
        var request = NodeExpandRequest.newBuilder()
                .setVolumeId(volume.getVolumeId())
                .setVolumePath(pod.toString())
                .setCapacityRange(CapacityRange.newBuilder().setRequiredBytes(bytes));
        return csi.node().nodeExpandVolume(request.build()).getCapacityBytes();
    }
}
