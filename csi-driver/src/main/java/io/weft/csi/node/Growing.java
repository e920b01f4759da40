package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.InFlight;
import java.io.IOException;
import java.nio.file.Path;

/// Grows a volume's devices and filesystem under its pods.
///
/// Like their I/O, that waits for as long as the target is away. So it has a claim of its own, which keeps out only a
/// stage or an unstage, and the pods can still be deleted.
final class Growing {
    private final InFlight inFlight = new InFlight();
    private final Devices devices;
    private final FilesystemTools tools;

    Growing(Devices devices, FilesystemTools tools) {
        this.devices = devices;
        this.tools = tools;
    }

    InFlight.Claim claim(VolumeHandle handle) {
        return inFlight.claim(handle.toString());
    }

    /// Claims a volume that no pod uses any more, once its growth has ended or been failed.
    InFlight.Claim claimWhenOver(VolumeHandle handle) throws IOException, InterruptedException {
        devices.bounded(handle, () -> inFlight.awaitFree(handle.toString()));
        return claim(handle);
    }

    /// Returns the size of the devices.
    long grow(VolumeHandle handle, Mount mount, long requiredBytes) throws IOException {
        long size = devices.refreshSize(handle);
        if (size < requiredBytes) {
            throw Calls.refusal(
                    Status.UNAVAILABLE,
                    "the namespace still has " + size + " bytes, not " + requiredBytes + "; grow it on the target");
        }
        Volume device = devices.require(handle);
        if (!mount.isDeviceNode()) {
            // The pod's own mount may be read-only.
            Mount writable = devices.mounts(handle).stream()
                    .filter(other -> !other.readOnly() && !other.isDeviceNode())
                    .findFirst()
                    .orElseThrow(() -> Calls.refusal(Status.FAILED_PRECONDITION, "a read-only filesystem cannot grow"));
            tools.grow(Filesystem.named(mount.type()), Devices.path(device), Path.of(writable.point()));
        }
        return device.getSizeBytes();
    }
}
