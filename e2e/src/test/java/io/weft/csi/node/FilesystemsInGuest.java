package io.weft.csi.node;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.internal.LinuxMounter;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.mount.internal.Programs;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/// Tries the node's code on a plain loop device, and prints what it finds for `KernelFilesystemsIT`.
record FilesystemsInGuest(Filesystem filesystem, Path device, Path point) {
    private static final Mounter MOUNTER = new LinuxMounter();

    public static void main(String[] args) throws IOException {
        for (Filesystem filesystem : Filesystem.values()) {
            Path image = Files.createTempFile("image", null);
            run("truncate", "--size=300M", image.toString());
            Path device =
                    Path.of(run("losetup", "--find", "--show", image.toString()).strip());
            new FilesystemsInGuest(filesystem, device, Files.createTempDirectory("point")).tryEverything();
            run("losetup", "--detach", device.toString());
            Files.delete(image);
        }
    }

    private void tryEverything() throws IOException {
        filesystem.format(device, List.of());
        report("features newer than Linux 5.8", newerFeatures());
        report("refuses an option", refusal("noatime", "nonsense"));
        if (filesystem == Filesystem.EXT4) {
            stop(
                    "error",
                    "sh",
                    "-c",
                    "echo a test >\"$0\"",
                    "/sys/fs/ext4/" + device.getFileName() + "/trigger_fs_error");
            filesystem.check(device);
        }
        stop("shutdown", "xfs_io", "-x", "-c", "shutdown -f", point.toString());

        run("blockdev", "--setro", device.toString());
        report("refuses a journal", refusal("ro"));
        run("blockdev", "--setrw", device.toString());

        MOUNTER.mount(filesystem, device, point, List.of());
        run("fsfreeze", "--freeze", point.toString());
        run("umount", point.toString());
        boolean before = MOUNTER.liveOn(device).isPresent();
        new Unmounting(MOUNTER).release(volume(), point);
        report(
                "frozen, unmounted and released",
                "live " + before + " then " + MOUNTER.liveOn(device).isPresent());
    }

    /// The compatible, read-only compatible and incompatible feature bits, less those that Linux 5.8 knows.
    private String newerFeatures() throws IOException {
        try (var in = Files.newInputStream(device)) {
            ByteBuffer start = ByteBuffer.wrap(in.readNBytes(2048));
            if (filesystem == Filesystem.XFS) {
                return "%x %x %x".formatted(start.getInt(208), start.getInt(212) & ~0x7, start.getInt(216) & ~0x7);
            }
            ByteBuffer ext4 = start.slice(1024, 1024).order(LITTLE_ENDIAN);
            return "%x %x %x"
                    .formatted(ext4.getInt(0x5c) & ~0x23f, ext4.getInt(0x64) & ~0x77b, ext4.getInt(0x60) & ~0x22d6);
        }
    }

    private String refusal(String... options) throws IOException {
        try {
            MOUNTER.mount(filesystem, device, point, List.of(options));
            throw new AssertionError("it mounted");
        } catch (Mounter.Refused e) {
            return e.isForAnOption() + " " + e.getMessage();
        }
    }

    private void stop(String how, String... command) throws IOException {
        MOUNTER.mount(
                filesystem, device, point, filesystem == Filesystem.EXT4 ? List.of("errors=remount-ro") : List.of());
        Files.writeString(point.resolve(how), "for the journal");
        boolean before = hasStopped();
        run(command);
        report(how, before + " then " + hasStopped());
        new Unmounting(MOUNTER).release(volume(), point);
    }

    private boolean hasStopped() throws IOException {
        return new FilesystemHealth(MOUNTER)
                .stoppage(volume(), MOUNTER.at(point).orElseThrow())
                .isPresent();
    }

    private Volume volume() {
        return Volume.newBuilder().setDevicePath(device.toString()).build();
    }

    private void report(String what, String found) {
        System.out.println(filesystem + " " + what + ": " + found);
    }

    private static String run(String... command) throws IOException {
        return Programs.INSTALLED.run(command).orThrow();
    }
}
