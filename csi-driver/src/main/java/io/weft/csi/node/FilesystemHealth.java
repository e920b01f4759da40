package io.weft.csi.node;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.volume.Trouble;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/// Whether a mounted filesystem still works. Asking changes nothing, and waits neither for a thaw nor for a lost
/// target.
record FilesystemHealth(Mounter mounter) {
    /// How it has stopped, if it has. It then stays so for as long as any mount of it is left.
    Optional<String> stoppage(Volume device, Mount mount) throws IOException {
        // An ext4 that gives up shows `ro`, or `emergency_ro`, or shuts down, or does none of that: kernels differ.
        List<String> options = mount.filesystemOptions();
        boolean mayRead = device.getProblem().isEmpty();
        boolean writable = !device.getReadOnly();
        if (mounter.isShutDown(mount, mayRead)) {
            return Optional.of("its " + mount.type() + " filesystem has shut down");
        }
        if (options.contains("emergency_ro")
                || (writable && (options.contains("ro") || (mayRead && mounter.hasAborted(Devices.path(device)))))) {
            return Optional.of("its " + mount.type() + " filesystem has gone read-only");
        }
        return Optional.empty();
    }

    Optional<Trouble> troubleOf(Volume device) throws IOException {
        Optional<Mount> mount = reachableMount(device);
        if (mount.isEmpty()) {
            return Optional.empty();
        }
        String subject = "Volume " + device.getVolumeId();
        Optional<String> stoppage = stoppage(device, mount.get());
        if (stoppage.isPresent()) {
            return Optional.of(new Trouble(
                    Trouble.Kind.FILESYSTEM_STOPPED,
                    subject,
                    stoppage.get() + "; delete the pods that use it, and it is mounted again; if it stops again, "
                            + FilesystemTools.repairAdvice("e2fsck or xfs_repair")));
        }
        if (mounter.errorsOn(Devices.path(device)) == 0) {
            return Optional.empty();
        }
        return Optional.of(new Trouble(
                Trouble.Kind.FILESYSTEM_DAMAGED,
                subject,
                "its ext4 filesystem has met errors; stop its pods and "
                        + FilesystemTools.repairAdvice(Filesystem.EXT4)));
    }

    private Optional<Mount> reachableMount(Volume device) throws IOException {
        for (Mount mount : mounter.of(Devices.path(device))) {
            if (!mount.isDeviceNode() && mounter.at(Path.of(mount.point())).equals(Optional.of(mount))) {
                return Optional.of(mount);
            }
        }
        return Optional.empty();
    }
}
