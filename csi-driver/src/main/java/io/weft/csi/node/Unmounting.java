package io.weft.csi.node;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Gets a filesystem to let go of its device, which takes more than an unmount if it is frozen or has been copied.
record Unmounting(Mounter mounter) {
    private static final Logger log = LoggerFactory.getLogger(Unmounting.class);

    /// Unmounts the device from its staging folder, which may be gone afterwards.
    void release(Volume device, Path point) throws IOException {
        Path path = Devices.path(device);
        Optional<Mount> staged = mounter.at(point).filter(mounter.of(path)::contains);
        if (staged.isPresent()) {
            mounter.unmount(staged.get());
        }
        try {
            if (hiddenOn(path).isPresent()) {
                // A container that was given the kubelet's folder has copies of the mounts that were in it. They go
                // with the folders that they cover.
                Files.deleteIfExists(point);
            }
            Optional<Filesystem> hidden = hiddenOn(path);
            if (hidden.isPresent()) {
                thaw(hidden.get(), device, point);
            }
        } catch (IOException e) {
            log.warn("The filesystem on {} lives on without a mount: {}", path, Calls.describe(e));
        }
    }

    private Optional<Filesystem> hiddenOn(Path device) throws IOException {
        return mounter.of(device).isEmpty() ? mounter.liveOn(device) : Optional.empty();
    }

    /// A frozen filesystem outlives its last mount, and can be thawed only through a new one.
    private void thaw(Filesystem filesystem, Volume device, Path point) throws IOException {
        Files.createDirectories(point);
        mounter.mount(filesystem, Devices.path(device), point, device.getReadOnly() ? List.of("ro") : List.of());
        mounter.thaw(point);
        mounter.unmount(mounter.at(point).orElseThrow(() -> new IOException(point + " did not stay mounted")));
    }
}
