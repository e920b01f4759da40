package io.weft.csi.mount.internal;

import io.weft.blockdev.linux.Bystander;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.Mounts;
import io.weft.csi.mount.internal.Programs.Result;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/// The mounts of this process, by util-linux, `/proc` and `/sys`.
public final class LinuxMounter implements Mounter {
    private static final int MAX_KERNEL_LINES = 6;
    private static final Path DEVICES = Path.of("/sys/block");
    private static final int SECTOR_BYTES = 512;
    private static final String EXT4_ERR_EROFS = "8";

    /// How the kernel and its filesystems word a complaint about an option.
    private static final Pattern ABOUT_AN_OPTION =
            Pattern.compile("(?i)(unknown|unexpected) (parameter|value)|bad value|mount option|invalid log[bu]");

    private final Programs programs = Programs.INSTALLED;

    @Override
    public Optional<Mount> at(Path path) throws IOException {
        return MountTable.read().at(path);
    }

    @Override
    public List<Mount> of(Path device) throws IOException {
        return MountTable.read().of(device);
    }

    @Override
    public Optional<Filesystem> liveOn(Path device) {
        return Arrays.stream(Filesystem.values())
                .filter(filesystem -> Files.isDirectory(inSysfs(filesystem, device)))
                .findAny();
    }

    private static Path inSysfs(Filesystem filesystem, Path device) {
        return Path.of("/sys/fs", filesystem.toString()).resolve(device.getFileName());
    }

    @Override
    public void mount(Filesystem filesystem, Path device, Path point, List<String> options) throws IOException {
        var all = new ArrayList<>(options);
        // A clone has the UUID of its source, and XFS would take it for a second path to the same disk.
        all.addFirst(filesystem == Filesystem.XFS ? "nouuid" : "defaults");
        String list = String.join(",", all);
        try (var log = KernelLog.fromNow()) {
            Result result = programs.run(
                    "mount", "-t", filesystem.toString(), "-o", list, "--", device.toString(), point.toString());
            if (result.status() != 0) {
                String reason = reason(result, log.lines(), filesystem, device, list);
                throw new Refused(
                        "cannot mount " + filesystem + " with the options " + Printable.quote(list) + ": " + reason,
                        ABOUT_AN_OPTION.matcher(reason).find());
            }
        }
    }

    /// The tool has little more than an error number to go by, and the kernel gives its reasons in its log. There a
    /// line names the device or, if it is from the parser of options, only the filesystem and the option.
    private static String reason(Result result, List<String> log, Filesystem filesystem, Path device, String options) {
        Pattern name =
                Pattern.compile("\\b" + Pattern.quote(device.getFileName().toString()) + "\\b");
        Pattern parser = Pattern.compile("(?i)^" + filesystem + "(-fs)?: ");
        List<String> keys = Arrays.stream(options.split(",", -1))
                .map(option -> option.split("=", -1)[0])
                .filter(key -> !key.isEmpty())
                .toList();
        List<String> lines = log.stream()
                .filter(line -> name.matcher(line).find()
                        || (parser.matcher(line).find() && keys.stream().anyMatch(line::contains)))
                .distinct()
                .limit(MAX_KERNEL_LINES)
                .toList();
        // From util-linux 2.39, the parser answers the tool instead.
        if (lines.isEmpty() || ABOUT_AN_OPTION.matcher(result.output()).find()) {
            return result.complaint();
        }
        return "the kernel says: " + Printable.escape(String.join(" / ", lines));
    }

    @Override
    public void bind(Path source, Path target) throws IOException {
        Mounts.bind(source, target);
    }

    @Override
    public void bindReadOnly(Mount source, Path target) throws IOException {
        Mounts.bindReadOnly(source, target);
    }

    @Override
    public void unmount(Mount mount) throws IOException {
        for (var next = Optional.of(mount);
                next.isPresent();
                next = MountTable.read().repeatOf(mount)) {
            Mounts.unmount(next.get());
        }
    }

    @Override
    public void thaw(Path point) throws IOException {
        // It fails if the filesystem is not frozen, and Linux has no way to ask first.
        var _ = programs.run("fsfreeze", "--unfreeze", "--", point.toString());
    }

    /// Neither question changes anything or waits for a thaw. XFS fails the first, and ext4 only the second.
    @Override
    public boolean isShutDown(Mount mount, boolean mayRead) throws IOException {
        Path root = Path.of(mount.point());
        return Bystander.call(() -> {
            try {
                var _ = Files.readAttributes(root, BasicFileAttributes.class);
                if (mayRead) {
                    var _ = Files.getFileAttributeView(root, UserDefinedFileAttributeView.class)
                            .size("weft");
                }
                return false;
            } catch (FileSystemException e) {
                return String.valueOf(e.getReason()).endsWith("Input/output error");
            }
        });
    }

    /// Later releases of Linux 6.1 show this neither among the options nor to any question that is safe to ask.
    @Override
    public boolean hasAborted(Path device) throws IOException {
        // The record of errors can be older than the mount.
        if (errorsOn(device) == 0
                || !(Superblock.on(device).orElse(null) instanceof Ext4Superblock ext4)
                || Long.parseLong(ext4Attribute(device, "last_error_time")) < ext4.mountTime()) {
            return false;
        }
        Path options = Path.of("/proc/fs/ext4").resolve(device.getFileName()).resolve("options");
        return Files.readAllLines(options).contains("errors=remount-ro")
                || ext4Attribute(device, "last_error_func").equals("ext4_journal_check_start")
                || ext4Attribute(device, "last_error_errcode").equals(EXT4_ERR_EROFS);
    }

    private static String ext4Attribute(Path device, String name) throws IOException {
        return Files.readString(inSysfs(Filesystem.EXT4, device).resolve(name)).strip();
    }

    @Override
    public long errorsOn(Path device) throws IOException {
        try {
            return Long.parseLong(ext4Attribute(device, "errors_count"));
        } catch (NoSuchFileException notExt4) {
            return 0;
        }
    }

    @Override
    public void dropCache(Path device) throws IOException {
        programs.run("blockdev", "--flushbufs", device.toString()).orThrow();
    }

    @Override
    public Optional<String> obstacleToEncryption() throws IOException {
        return Cryptsetup.obstacle();
    }

    @Override
    public Optional<Mapping> mappingOn(Path device, String name) {
        try {
            Optional<Path> found =
                    mappingIn(DEVICES.resolve(device.getFileName()).resolve("holders"), name);
            if (found.isEmpty()) {
                return Optional.empty();
            }
            // One whose making was cut short has no size.
            long sectors =
                    Long.parseLong(Files.readString(found.get().resolve("size")).strip());
            return Optional.of(new Mapping(Path.of("/dev").resolve(found.get().getFileName()), sectors * SECTOR_BYTES))
                    .filter(_ -> sectors > 0);
        } catch (NoSuchFileException gone) {
            return Optional.empty();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public boolean hasMapping(String name) throws IOException {
        return mappingIn(DEVICES, name).isPresent();
    }

    private static Optional<Path> mappingIn(Path folder, String name) throws IOException {
        try (DirectoryStream<Path> mappings = Files.newDirectoryStream(folder, "dm-*")) {
            for (Path mapping : mappings) {
                if (isNamed(mapping, name)) {
                    return Optional.of(mapping);
                }
            }
        }
        return Optional.empty();
    }

    private static boolean isNamed(Path mapping, String name) {
        try {
            return Files.readString(mapping.resolve("dm/name")).strip().equals(name);
        } catch (IOException beingRemoved) {
            return false;
        }
    }
}
