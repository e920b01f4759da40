package io.weft.csi.mount;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/// The mounts of this process at one moment. Nothing here touches a mounted filesystem, which may be dead.
public final class MountTable {
    private static final Pattern OCTAL_ESCAPE = Pattern.compile("\\\\([0-7]{3})");

    /// One line of `mountinfo`; see proc(5).
    ///
    /// @param device the filesystem's device, as `major:minor`
    /// @param root what part of that filesystem is mounted
    /// @param options the options of this mount, without those of the filesystem
    /// @param place the folder or file that it covers. Propagation repeats a mount under every path to that.
    public record Mount(
            String device,
            String root,
            String point,
            List<String> options,
            String type,
            List<String> filesystemOptions,
            String place) {
        public Mount(String device, String root, String point, List<String> options, String type) {
            this(device, root, point, options, type, List.of(), point);
        }

        /// Whether the two are one mount, seen twice or made twice.
        public boolean repeats(Mount other) {
            return device.equals(other.device)
                    && root.equals(other.root)
                    && (place.equals(other.place) || point.equals(other.point));
        }

        public boolean readOnly() {
            return options.contains("ro");
        }

        /// Among the mounts [of][MountTable#of] a device, tells its bound node from its filesystem.
        public boolean isDeviceNode() {
            // The filesystems that hold device nodes have no device of their own, and so the major number 0.
            return device.startsWith("0:");
        }
    }

    private record Line(String id, String parent, Mount mount) {}

    private final Map<String, Line> lines = new LinkedHashMap<>();

    MountTable(String mountinfo) {
        // Not String.lines(): a carriage return in a path is not escaped.
        Pattern.compile("\n")
                .splitAsStream(mountinfo)
                .map(MountTable::parse)
                .forEach(line -> lines.put(line.id(), line));
    }

    public static MountTable read() throws IOException {
        // Decoded leniently: one strange name among other people's mounts must not hide ours.
        return new MountTable(new String(Files.readAllBytes(Path.of("/proc/self/mountinfo")), UTF_8));
    }

    /// The topmost mount on `path`.
    public Optional<Mount> at(Path path) throws IOException {
        String point = canonical(path).toString();
        List<Line> along = lines.values().stream()
                .filter(line -> isWithin(point, line.mount().point()))
                .toList();
        return along.reversed().stream()
                .filter(line -> line.mount().point().equals(point))
                .min(Comparator.comparing(line -> isCovered(line, along)))
                .map(this::placed);
    }

    /// Whether a lookup goes past this mount: into one on top of it, or into another before it gets there.
    private boolean isCovered(Line line, List<Line> along) {
        return along.stream().anyMatch(other -> other.parent().equals(line.id())) || isBypassed(line, along);
    }

    private boolean isBypassed(Line line, List<Line> along) {
        int depth = line.mount().point().length();
        return along.stream()
                        .anyMatch(other -> other.parent().equals(line.parent())
                                && !other.parent().equals(other.id())
                                && other.mount().point().length() < depth)
                || parentOf(line).filter(parent -> isBypassed(parent, along)).isPresent();
    }

    /// A mount that is left of `gone`, because propagation did not remove it or because there were two.
    public Optional<Mount> repeatOf(Mount gone) throws IOException {
        for (Mount left : mounts().filter(gone::repeats).toList()) {
            if (at(Path.of(left.point())).filter(left::equals).isPresent()) {
                return Optional.of(left);
            }
        }
        return Optional.empty();
    }

    /// The mounts of the filesystem on a block device, and the bind mounts of the device's node.
    public List<Mount> of(Path device) throws IOException {
        String number = deviceNumber((long) Files.getAttribute(device, "unix:rdev"));
        String home = deviceNumber((long) Files.getAttribute(device, "unix:dev"));
        String name = "/" + device.getFileName();
        return mounts().filter(mount -> mount.device().equals(number)
                        || (mount.device().equals(home) && mount.root().endsWith(name)))
                .toList();
    }

    private Stream<Mount> mounts() {
        return lines.values().stream().map(this::placed);
    }

    private Mount placed(Line line) {
        Mount mount = line.mount();
        String place = parentOf(line)
                .map(Line::mount)
                .filter(parent -> isWithin(mount.point(), parent.point()))
                .map(parent -> parent.device()
                        + asFolder(parent.root())
                        + asFolder(mount.point())
                                .substring(asFolder(parent.point()).length()))
                .orElse(mount.point());
        return new Mount(
                mount.device(),
                mount.root(),
                mount.point(),
                mount.options(),
                mount.type(),
                mount.filesystemOptions(),
                place);
    }

    private Optional<Line> parentOf(Line line) {
        return Optional.ofNullable(lines.get(line.parent())).filter(parent -> !parent.equals(line));
    }

    private static boolean isWithin(String path, String folder) {
        return asFolder(path).startsWith(asFolder(folder));
    }

    private static String asFolder(String path) {
        return path.endsWith("/") ? path : path + "/";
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

    private static Line parse(String line) {
        List<String> fields = List.of(line.split(" ", -1));
        String point = unescape(fields.get(4));
        var mount = new Mount(
                fields.get(2),
                unescape(fields.get(3)),
                point,
                List.of(fields.get(5).split(",", -1)),
                fields.get(fields.indexOf("-") + 1),
                List.of(fields.getLast().split(",", -1)),
                point);
        return new Line(fields.get(0), fields.get(1), mount);
    }

    private static String unescape(String field) {
        return OCTAL_ESCAPE
                .matcher(field)
                .replaceAll(code -> Matcher.quoteReplacement(Character.toString(Integer.parseInt(code.group(1), 8))));
    }
}
