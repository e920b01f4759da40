package io.weft.csi.mount;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/// The filesystems that a volume can carry.
public enum Filesystem {
    EXT4(8L << 20),
    XFS(300L << 20);

    /// From this status on, e2fsck has left errors behind.
    private static final int E2FSCK_UNCORRECTED = 4;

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
        return Program.isInstalled("mkfs." + this)
                ? Optional.empty()
                : Optional.of("mkfs." + this + " is missing; install " + (this == EXT4 ? "e2fsprogs" : "xfsprogs"));
    }

    /// Overwrites the device without asking. Nothing is discarded first, since only blank devices are formatted.
    public void format(Path device, List<String> options) throws IOException {
        var command = new ArrayList<>(
                switch (this) {
                    case EXT4 -> List.of("mkfs.ext4", "-q", "-F", "-b4096", "-m0", "-Enodiscard");
                    case XFS -> List.of("mkfs.xfs", "-q", "-f", "-K");
                });
        command.addAll(options);
        command.add(device.toString());
        Program.run(command).orThrow();
    }

    /// Makes the repairs that need no judgement, as a boot would. XFS makes them as it mounts.
    public void check(Path device) throws IOException {
        if (this == EXT4) {
            e2fsck("-p", device);
        }
    }

    public void mount(Path device, Path point, List<String> options) throws IOException {
        var all = new ArrayList<>(options);
        // A clone has the UUID of its source, and XFS would take it for a second path to the same disk.
        all.addFirst(this == XFS ? "nouuid" : "defaults");
        String list = String.join(",", all);
        Program.Result result =
                Program.run("mount", "-t", toString(), "-o", list, "--", device.toString(), point.toString());
        if (result.status() != 0) {
            // The tool does not say which option the kernel refused.
            throw new IOException("with the options " + Printable.quote(list) + ", "
                    + result.failure().getMessage());
        }
    }

    /// Grows the mounted filesystem to fill its device, if it does not already.
    ///
    /// @throws OnlineGrowthDenied if it can only be grown by [#growUnmounted]
    public void grow(Path device, Path point) throws IOException {
        Program.Result result = switch (this) {
            case EXT4 -> Program.run("resize2fs", device.toString());
            case XFS -> Program.run("xfs_growfs", "-d", point.toString());
        };
        if (this == EXT4 && result.output().contains("Permission denied to resize")) {
            throw new OnlineGrowthDenied();
        }
        result.orThrow();
    }

    public void growUnmounted(Path device) throws IOException {
        e2fsck("-fp", device);
        Program.run("resize2fs", device.toString()).orThrow();
    }

    private static void e2fsck(String flags, Path device) throws IOException {
        Program.Result result = Program.run("e2fsck", flags, device.toString());
        if (result.status() >= E2FSCK_UNCORRECTED) {
            throw result.failure();
        }
    }

    /// The name that the kernel and blkid use.
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }

    public static final class OnlineGrowthDenied extends IOException {
        private OnlineGrowthDenied() {
            super("growing a mounted ext4 takes CAP_SYS_RESOURCE, which the node plugin lacks;"
                    + " restart the pod, and the filesystem grows before it is mounted again");
        }
    }
}
