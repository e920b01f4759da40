package io.weft.csi.node;

import static java.util.Objects.requireNonNullElse;

import io.weft.crds.NvmeVolume;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.provision.internal.VolumeRecords;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;

/// Gives the engine the limits that have changed since a volume was provisioned. A stage brings only those of its
/// PersistentVolume, which never change. Where nothing is known, the engine keeps what it has.
record LimitFollower(NodeEngine engine, VolumeRecords records) {
    static Limits applied(NvmeVolume.Limits change, Limits earlier) {
        return Limits.newBuilder()
                .setMaxIops(requireNonNullElse(change.maxIops(), earlier.getMaxIops()))
                .setMaxBytesPerSecond(requireNonNullElse(change.maxBytesPerSecond(), earlier.getMaxBytesPerSecond()))
                .build();
    }

    void follow(List<Volume> devices) {
        var byVolume = new HashMap<VolumeHandle, List<Volume>>();
        for (Volume device : devices) {
            Devices.handleOf(device)
                    .ifPresent(handle -> byVolume.computeIfAbsent(handle, _ -> new ArrayList<>())
                            .add(device));
        }
        for (NvmeVolume.Spec record : records.of(byVolume.keySet())) {
            if (record.limits() != null && record.handle() != null) {
                for (Volume device : byVolume.getOrDefault(VolumeHandle.parse(record.handle()), List.of())) {
                    apply(record.limits(), device);
                }
            }
        }
    }

    private void apply(NvmeVolume.Limits change, Volume device) {
        Limits wanted = applied(change, device.getLimits());
        if (!wanted.equals(device.getLimits())) {
            engine.limit(device.getVolumeId(), wanted);
        }
    }
}
