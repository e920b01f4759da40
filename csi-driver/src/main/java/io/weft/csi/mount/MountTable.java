package io.weft.csi.mount;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The mounts of this process at one moment. Nothing here touches a mounted filesystem, which may be dead.
public final class MountTable {
    private static final Pattern OCTAL_ESCAPE = Pattern.compile("\\\\([0-7]{3})");

    /// One line of `mountinfo`; see proc(5).
    ///
    /// @param device the filesystem's device, as `major:minor`
    /// @param root what part of that filesystem is mounted
    /// @param options the options of this mount, without those of the filesystem
    public record Mount(String device, String root, String point, List<String> options, String type) {
        public boolean readOnly() {
            return options.contains("ro");
        }

        /// Among the mounts [of][MountTable#of] a device, tells its bound node from its filesystem.
        public boolean isDeviceNode() {
            // The filesystems that hold device nodes have no device of their own, and so the major number 0.
            return device.startsWith("0:");
        }
    }

    private final List<Mount> mounts;

    MountTable(String mountinfo) {
        // Not String.lines(): a carriage return in a path is not escaped.
        mounts = Pattern.compile("\n")
                .splitAsStream(mountinfo)
                .map(MountTable::parse)
                .toList();
    }

    public static MountTable read() throws IOException {
        // Decoded leniently: one strange name among other people's mounts must not hide ours.
        return new MountTable(new String(Files.readAllBytes(Path.of("/proc/self/mountinfo")), UTF_8));
    }

    /// The topmost mount on `path`.
    public Optional<Mount> at(Path path) throws IOException {
        String point = canonical(path).toString();
        return mounts.reversed().stream()
                .filter(mount -> mount.point().equals(point))
                .findFirst();
    }

    /// The mounts of the filesystem on a block device, and the bind mounts of the device's node.
    public List<Mount> of(Path device) throws IOException {
        String number = deviceNumber((long) Files.getAttribute(device, "unix:rdev"));
        String home = deviceNumber((long) Files.getAttribute(device, "unix:dev"));
        String name = "/" + device.getFileName();
        return mounts.stream()
                .filter(mount -> mount.device().equals(number)
                        || (mount.device().equals(home) && mount.root().endsWith(name)))
                .toList();
    }

    /// Follows links in every part of the path but the last, which may be the root of a dead filesystem.
    private static Path canonical(Path path) throws IOException {
        Path parent = path.getParent();
        try {
            return parent == null ? path : parent.toRealPath().resolve(path.getFileName());
        } catch (NoSuchFileException e) {
            return path;
        }
    }

    /// Unpacks a `dev_t`, as major(3) and minor(3) do.
    private static String deviceNumber(long packed) {
        long major = ((packed >>> 8) & 0xfff) | ((packed >>> 32) & 0xfffff000L);
        long minor = (packed & 0xff) | ((packed >>> 12) & 0xffffff00L);
        return major + ":" + minor;
    }

    private static Mount parse(String line) {
        List<String> fields = List.of(line.split(" ", -1));
        return new Mount(
                fields.get(2),
                unescape(fields.get(3)),
                unescape(fields.get(4)),
                List.of(fields.get(5).split(",", -1)),
                fields.get(fields.indexOf("-") + 1));
    }

    private static String unescape(String field) {
        return OCTAL_ESCAPE
                .matcher(field)
                .replaceAll(code -> Matcher.quoteReplacement(Character.toString(Integer.parseInt(code.group(1), 8))));
    }
}
