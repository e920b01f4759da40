package io.weft.e2e.engine;

import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/// Direct I/O to a device, by other processes, so that a test never hangs on a device itself.
final class Blocks {
    static final int BYTES = 4096;

    private Blocks() {}

    static byte[] of(char letter) {
        byte[] block = new byte[BYTES];
        Arrays.fill(block, (byte) letter);
        return block;
    }

    /// Fills the first block, and does not flush.
    static Command write(Machine machine, Volume volume, char letter) {
        return write(machine, volume.getDevicePath(), 0, letter);
    }

    static Command write(Machine machine, String device, long block, char letter) {
        return machine.command(
                        "dd",
                        "of=" + device,
                        "bs=" + BYTES,
                        "seek=" + block,
                        "iflag=fullblock",
                        "oflag=direct",
                        "conv=nocreat")
                .input(of(letter));
    }

    static byte[] read(Machine machine, Volume volume) {
        return machine.command("dd", "if=" + volume.getDevicePath(), "bs=" + BYTES, "count=1", "iflag=direct")
                .run()
                .orFail()
                .bytes();
    }

    /// fio, writing at random with many requests in flight and verifying as it goes.
    static List<String> fio(String device) {
        return List.of(
                "fio",
                "--name=verify",
                "--filename=" + device,
                "--allow_file_create=0",
                "--direct=1",
                "--ioengine=libaio",
                "--iodepth=32",
                "--rw=randwrite",
                "--bsrange=4k-256k",
                "--size=32m",
                "--verify=crc32c",
                "--verify_fatal=1",
                "--verify_state_save=0");
    }

    static long sizeOf(Machine machine, String device) {
        return Long.parseLong(machine.run("blockdev", "--getsize64", device));
    }

    /// What is behind a loop device of this machine, which tells its present use from any other.
    static String backingFile(String device) {
        try {
            return Files.readString(Path.of(device.replace("/dev/", "/sys/block/"), "loop/backing_file"))
                    .strip();
        } catch (IOException unbound) {
            return "";
        }
    }
}
