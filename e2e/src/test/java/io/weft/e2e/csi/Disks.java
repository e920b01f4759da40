package io.weft.e2e.csi;

import io.weft.e2e.Command;
import java.nio.file.Path;

/// I/O by child processes. The engine runs in this one, which must never wait for its own devices.
final class Disks {
    static final int BLOCK = 4096;

    private Disks() {}

    /// Writes a file and syncs it.
    static void writeFile(Path file, String text) {
        Command.of("dd", "of=" + file, "conv=fsync", "status=none").input(text).output();
    }

    static String readFile(Path file) {
        return Command.of("cat", file).output();
    }

    /// Writes one block of a device, past the page cache.
    static Command writeBlock(Path device, long index, String text) {
        return Command.of(
                        "dd", "of=" + device, "bs=" + BLOCK, "seek=" + index, "oflag=direct", "conv=sync,notrunc,fsync")
                .input(text);
    }

    /// All that is not zero in one block of a device, read past the page cache.
    static String readBlock(Path device, long index) {
        return Command.of("dd", "if=" + device, "bs=" + BLOCK, "skip=" + index, "count=1", "iflag=direct")
                .output()
                .replace("\0", "");
    }

    /// Writes random bytes to the start of a device, and syncs them.
    static void fill(Path device, int mebibytes) {
        Command.of(
                        "dd",
                        "if=/dev/urandom",
                        "of=" + device,
                        "bs=1M",
                        "count=" + mebibytes,
                        "oflag=direct",
                        "conv=notrunc,fsync")
                .output();
    }

    static long sizeOfDevice(Path device) {
        return Long.parseLong(Command.of("blockdev", "--getsize64", device).output());
    }

    static long sizeOfFilesystem(Path point) {
        return Long.parseLong(mountColumn(point, "SIZE"));
    }

    static String mountColumn(Path point, String column) {
        return Command.of("findmnt", "--noheadings", "--bytes", "--output", column, "--mountpoint", point)
                .output();
    }

    static String checksum(Path device) {
        return Command.of("cksum", device).output().split(" ", -1)[0];
    }
}
