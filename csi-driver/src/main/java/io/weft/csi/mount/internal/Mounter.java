package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/// The kernel's mounts, filesystems and mapped devices.
public interface Mounter {
    /// The mount that `path` leads to, if it is a mount point.
    Optional<Mount> at(Path path) throws IOException;

    /// The mounts of the filesystem on a block device, and the bind mounts of the device's node.
    List<Mount> of(Path device) throws IOException;

    /// The filesystem that the kernel has open on the device. It can outlive every mount that this process sees: in
    /// another mount namespace, behind an open file, or because it is frozen.
    Optional<Filesystem> liveOn(Path device);

    /// Mounts the filesystem, or shares the one that is live on the device.
    ///
    /// @throws Refused if the kernel would not mount it
    void mount(Filesystem filesystem, Path device, Path point, List<String> options) throws IOException;

    void bind(Path source, Path target) throws IOException;

    void bindReadOnly(Mount source, Path target) throws IOException;

    /// Removes the mount, and every repeat of it. If it is a filesystem's last, this waits until the device has taken
    /// what was cached.
    void unmount(Mount mount) throws IOException;

    /// Does nothing to a filesystem that is not frozen.
    void thaw(Path point) throws IOException;

    /// Whether the filesystem has been shut down, and fails whatever it is asked.
    ///
    /// @param mayRead whether a read of the device would be answered; if not, ext4 is not asked
    boolean isShutDown(Mount mount, boolean mayRead) throws IOException;

    /// Whether a writable ext4 has met an error since it was mounted after which it takes no writes. It reads the
    /// device.
    boolean hasAborted(Path device) throws IOException;

    /// How many errors ext4 has met on the device since it was last checked.
    long errorsOn(Path device) throws IOException;

    /// Forgets what was read from the device, which someone else has written since.
    void dropCache(Path device) throws IOException;

    /// Why dm-crypt cannot be used here, if it cannot.
    Optional<String> obstacleToEncryption() throws IOException;

    /// The device-mapper device of this name, if it is in working order on top of `device`.
    Optional<Mapping> mappingOn(Path device, String name);

    /// Whether device-mapper has a device of this name, in whatever state and on top of whatever.
    boolean hasMapping(String name) throws IOException;

    record Mapping(Path device, long bytes) {}

    /// A mount that failed, with the reason as its message.
    final class Refused extends IOException {
        private final boolean forAnOption;

        public Refused(String reason, boolean forAnOption) {
            super(reason);
            this.forAnOption = forAnOption;
        }

        /// Whether the kernel blamed an option, rather than what the device holds.
        public boolean isForAnOption() {
            return forAnOption;
        }
    }
}
