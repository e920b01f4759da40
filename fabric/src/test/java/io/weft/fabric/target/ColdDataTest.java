package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// Data that is not in the page cache, on a device that answers nothing.
class ColdDataTest {
    private static final int SECTOR = 512;
    private static final byte[] STORED = random(4096, 1);

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @ParameterizedTest
    @CsvSource({"ext4, read", "overlay, read", "ext4, write"})
    void theEventLoopGoesOnWhileASectorWaitsForTheDevice(String filesystem, String operation) throws Exception {
        Disk outer = bench.own(Disk.ext4(directory));
        Disk disk = bench.own(new Disk(outer.root, 32 << 20, "mkfs.ext4", "-b", "4096"));
        TargetOptions options =
                options(directory.resolve("state")).blockBytes(SECTOR).namespace(MIB);
        Path link;
        try (Target first = Target.start(options)) {
            link = directory.resolve("state/namespaces/" + first.namespaces().getFirst() + ".img");
        }
        Path folder = Files.createDirectory(disk.root.resolve("upper"));
        scatter(folder.resolve("data"));
        disk.remount();
        Files.delete(link);
        Files.createSymbolicLink(link, (filesystem.equals("overlay") ? overlay(folder) : folder).resolve("data"));
        BareHost host = bench.own(new BareHost(bench.target(options).endpoint(), ALPHA));
        bench.own(outer::thaw);
        stall(disk, outer);

        Command read = BlockCommand.setBlocks(Command.of(Opcode.Io.READ).namespaceId(1), 0, 1, 0);
        Command write = BlockCommand.setBlocks(Command.of(Opcode.Io.WRITE).namespaceId(1), 1, 1, 0);
        if (operation.equals("read")) {
            host.io.ask(read, SECTOR);
        } else {
            host.io.send(write, new byte[SECTOR]);
        }
        host.assertAllWaiting();
        host.admin.send(Command.of(Opcode.Admin.KEEP_ALIVE)).succeeds();

        outer.thaw();
        host.io.succeeds();
        assertThat(host.io.ask(read, SECTOR).succeeds()).isEqualTo(Arrays.copyOf(STORED, SECTOR));
    }

    /// In so many pieces that their map is on the device too, and not in the inode.
    private static void scatter(Path path) throws Exception {
        try (var file = FileChannel.open(path, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            for (int offset = 0; offset <= MIB; offset += 2 * STORED.length) {
                file.write(ByteBuffer.wrap(STORED), offset);
            }
        }
    }

    private Path overlay(Path upper) throws Exception {
        Path merged = Files.createDirectory(directory.resolve("merged"));
        String layers = "lowerdir=%s,upperdir=%s,workdir=%s"
                .formatted(
                        Files.createDirectory(directory.resolve("lower")),
                        upper,
                        Files.createDirectory(upper.resolveSibling("work")));
        Disk.run("mount", "-t", "overlay", "-o", layers, "overlay", merged);
        bench.own(() -> Disk.run("umount", "--lazy", merged));
        return merged;
    }

    /// A loop device does one thing at a time, so a write to its frozen file stops its reads too.
    private static void stall(Disk disk, Disk outer) throws Exception {
        Path plug = Files.write(disk.root.resolve("plug"), STORED);
        Disk.run("sync", "--file-system", plug);
        Path device = Path.of(Files.getFileStore(plug).name());
        Path inFlight = Path.of("/sys/block/" + device.getFileName(), "inflight");
        outer.freeze();
        Files.write(plug, STORED, StandardOpenOption.WRITE);
        new ProcessBuilder("sync", "--data", plug.toString()).start();
        await().atMost(PATIENCE).until(() -> !Files.readString(inFlight).strip().endsWith(" 0"));
    }
}
