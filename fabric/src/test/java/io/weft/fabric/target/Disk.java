package io.weft.fabric.target;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.stream.Stream;

/// A real filesystem on a loop device, which a test can freeze, fill and break.
final class Disk implements AutoCloseable {
    final Path root;
    final Path image;

    private boolean frozen;

    /// @param mkfs the program and its options
    Disk(Path parent, long bytes, String... mkfs) throws Exception {
        assumeTrue(
                Boolean.getBoolean("weft.requireTools")
                        || (Files.isWritable(Path.of("/dev/loop-control"))
                                && System.getProperty("user.name").equals("root")
                                && Files.exists(Path.of("/sbin", mkfs[0]))),
                "this test needs root, loop devices and " + mkfs[0]);
        root = Files.createTempDirectory(parent, "disk");
        image = Path.of(root + ".img");
        try (var file = new RandomAccessFile(image.toFile(), "rw")) {
            file.setLength(bytes);
        }
        run(Stream.concat(Arrays.stream(mkfs), Stream.of("-q", image)).toArray());
        mount();
    }

    static Disk ext4(Path parent) throws Exception {
        return new Disk(parent, 160 << 20, "mkfs.ext4", "-b", "4096");
    }

    static Disk xfs(Path parent) throws Exception {
        return new Disk(parent, 300 << 20, "mkfs.xfs");
    }

    static void run(Object... command) throws Exception {
        Process process = new ProcessBuilder(
                        Arrays.stream(command).map(String::valueOf).toList())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).as(output).isZero();
    }

    /// Takes over a file, and leaves a link in its place.
    void adopt(Path file) throws IOException {
        Files.createSymbolicLink(file, Files.move(file, root.resolve(file.getFileName())));
    }

    /// From now on every write sleeps in the kernel.
    void freeze() throws Exception {
        run("fsfreeze", "--freeze", root);
        frozen = true;
    }

    void thaw() throws Exception {
        if (frozen) {
            run("fsfreeze", "--unfreeze", root);
            frozen = false;
        }
    }

    /// Takes every free block, as another user of the disk might.
    void fill() throws IOException {
        Path filler = root.resolve("filler");
        try (var file = FileChannel.open(filler, StandardOpenOption.CREATE, StandardOpenOption.APPEND)) {
            for (int bytes : new int[] {1 << 20, 4096, 4096}) {
                try {
                    while (true) {
                        file.write(ByteBuffer.allocate(bytes));
                    }
                } catch (IOException e) {
                    assertThat(e).hasMessageContaining("No space left");
                    file.force(true);
                }
            }
        }
    }

    /// Stops XFS as a log error does. What was not synced is lost.
    void shutDown() throws Exception {
        run("xfs_io", "-x", "-c", "shutdown", root);
    }

    void remount() throws Exception {
        run("umount", root);
        mount();
    }

    private void mount() throws Exception {
        run("mount", "-o", "loop", image, root);
    }

    @Override
    public void close() throws Exception {
        thaw();
        run("umount", "--lazy", root);
    }
}
