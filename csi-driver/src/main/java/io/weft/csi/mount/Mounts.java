package io.weft.csi.mount;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Programs;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.stream.Collectors;

/// What can be done to a mount, whatever its filesystem.
public final class Mounts {
    private static final String EFFECTIVE_CAPABILITIES = "CapEff:";
    private static final int CAP_SYS_ADMIN = 21;

    private Mounts() {}

    /// How much of something a filesystem has. What is neither used nor available is reserved.
    public record Amount(long total, long used, long available) {}

    public record Usage(Amount bytes, Amount inodes) {}

    /// Why this process cannot mount, if it cannot.
    public static Optional<String> obstacle() throws IOException {
        boolean capable = Files.readAllLines(Path.of("/proc/self/status"), ISO_8859_1).stream()
                .filter(line -> line.startsWith(EFFECTIVE_CAPABILITIES))
                .map(line -> line.substring(EFFECTIVE_CAPABILITIES.length()).strip())
                .anyMatch(mask -> new BigInteger(mask, 16).testBit(CAP_SYS_ADMIN));
        return capable ? Optional.empty() : Optional.of("mounting needs root, with CAP_SYS_ADMIN");
    }

    public static void bind(Path source, Path target) throws IOException {
        // Or it would swap /dev/dm-0 for its namesake in /dev/mapper, which may be another node.
        Programs.INSTALLED
                .run("mount", "--no-canonicalize", "--bind", "--", source.toString(), target.toString())
                .orThrow();
    }

    /// Binds a mounted filesystem so that it cannot be written through `target`.
    public static void bindReadOnly(Mount source, Path target) throws IOException {
        // Making a bind mount read-only sets all its flags anew, so nosuid and the like must be repeated.
        String options = source.options().stream()
                .map(option -> option.equals("rw") ? "ro" : option)
                .collect(Collectors.joining(","));
        Programs.INSTALLED
                .run("mount", "--bind", "-o", options, "--", source.point(), target.toString())
                .orThrow();
    }

    /// Removes the mount. If it is a filesystem's last, this waits until the device has taken what was cached.
    public static void unmount(Mount mount) throws IOException {
        Programs.INSTALLED
                .run("umount", "--no-canonicalize", "--", mount.point())
                .orThrow();
    }

    public static Usage usage(Mount mount) throws IOException {
        String line = Programs.INSTALLED
                .run("stat", "--file-system", "--format=%S %b %f %a %c %d", "--", mount.point())
                .orThrow();
        long[] figures = Arrays.stream(line.strip().split(" ", -1))
                .mapToLong(Long::parseLong)
                .toArray();
        long blockSize = figures[0];
        long blocks = figures[1];
        long inodes = figures[4];
        return new Usage(
                new Amount(blocks * blockSize, (blocks - figures[2]) * blockSize, figures[3] * blockSize),
                new Amount(inodes, inodes - figures[5], figures[5]));
    }
}
