package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;

/// The primary superblock of a filesystem, which is believed for its magic number alone.
public sealed interface Superblock permits Ext4Superblock, XfsSuperblock {
    /// An empty answer rests on reads that succeeded.
    static Optional<Superblock> on(Path device) throws IOException {
        return DeviceBytes.reading(device, bytes -> {
            Optional<? extends Superblock> found = XfsSuperblock.read(bytes);
            if (found.isEmpty()) {
                found = Ext4Superblock.read(bytes);
            }
            return found.map(Superblock.class::cast);
        });
    }

    Filesystem filesystem();

    /// Whether it has no files, and has never been mounted writable.
    boolean isUnused();
}
