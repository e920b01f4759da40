package io.weft.csi.volume;

import io.weft.csi.v1.Csi.VolumeHealthResponse;
import io.weft.csi.v1.Csi.VolumeHealthResponse.Health;
import io.weft.csi.v1.Csi.VolumeHealthResponse.Problem;
import java.util.List;

/// The answers to CSI's health calls.
public final class HealthReport {
    private HealthReport() {}

    public static VolumeHealthResponse of(String volumeId, List<Trouble> troubles) {
        var health = Health.newBuilder().setVolumeId(volumeId);
        for (Trouble trouble : troubles) {
            health.addProblems(Problem.newBuilder()
                    .setKind(trouble.kind().stopsIo() ? Problem.Kind.INACCESSIBLE : Problem.Kind.DEGRADED)
                    .setReason(trouble.kind().reason())
                    .setMessage(trouble.message()));
        }
        return VolumeHealthResponse.newBuilder().setHealth(health).build();
    }

    public static VolumeHealthResponse of(String volumeId, Trouble.Kind kind, String detail) {
        return of(volumeId, List.of(new Trouble(kind, "Volume " + volumeId, detail)));
    }
}
