package io.weft.csi.mount;

import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.LinuxMounter;
import io.weft.csi.mount.internal.Programs;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/// The filesystems that a volume can carry.
public enum Filesystem {
    EXT4(8L << 20),
    XFS(300L << 20);

    private final long minimumBytes;

    Filesystem(long minimumBytes) {
        this.minimumBytes = minimumBytes;
    }

    public static Filesystem named(String name) {
        return Arrays.stream(values())
                .filter(filesystem -> filesystem.toString().equalsIgnoreCase(name))
                .findAny()
                .orElseThrow(() -> new BadInputException(
                        Printable.quote(name) + " is not a supported filesystem: use ext4 or xfs"));
    }

    /// The smallest device on which it can be made, journal included.
    public long minimumBytes() {
        return minimumBytes;
    }

    /// Why it cannot be made on this machine, if it cannot.
    public Optional<String> obstacle() {
        return Programs.isInstalled("mkfs." + this)
                ? Optional.empty()
                : Optional.of("mkfs." + this + " is missing; install " + (this == EXT4 ? "e2fsprogs" : "xfsprogs"));
    }

    /// Overwrites the device without asking. Nothing is discarded first, since only blank devices are formatted.
    public void format(Path device, List<String> options) throws IOException {
        FilesystemTools.INSTALLED.format(this, device, options);
    }

    /// Makes the repairs that need no judgement, as a boot would. XFS makes them as it mounts.
    public void check(Path device) throws IOException {
        FilesystemTools.INSTALLED.check(this, device);
    }

    public void mount(Path device, Path point, List<String> options) throws IOException {
        new LinuxMounter().mount(this, device, point, options);
    }

    /// Grows the mounted filesystem to fill its device, if it does not already.
    ///
    /// @throws OnlineGrowthDenied if it can only be grown by [#growUnmounted]
    public void grow(Path device, Path point) throws IOException {
        FilesystemTools.INSTALLED.grow(this, device, point);
    }

    /// Grows an ext4 as far as is safe while it is not mounted.
    public void growUnmounted(Path device) throws IOException {
        check(device);
        FilesystemTools.INSTALLED.growUnmounted(device);
    }

    /// The name that the kernel and blkid use.
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }

    public static final class OnlineGrowthDenied extends IOException {
        public OnlineGrowthDenied() {
            super("growing a mounted ext4 takes CAP_SYS_RESOURCE, which the node plugin lacks;"
                    + " restart the pod, and the filesystem grows before it is mounted again");
        }
    }
}
