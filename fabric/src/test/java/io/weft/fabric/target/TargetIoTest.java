package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TargetIoTest {
    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @ParameterizedTest
    @CsvSource({"512,false,false", "4096,true,false", "512,true,true", "4096,false,true"})
    void whatIsWrittenIsReadBackAndIsInTheFile(int blockBytes, boolean digests, boolean tls) throws Exception {
        ConfiguredKey key = ConfiguredKey.generate();
        var security = tls ? ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)) : ControllerTls.DISABLED;
        Target target = bench.target(options(directory, security, 0)
                .allowAnyHost()
                .blockBytes(blockBytes)
                .namespace(8 * MIB));
        var host = ALPHA.withDigests(digests ? Digests.BOTH : Digests.NONE)
                .withTls(tls ? HostTls.required(key) : HostTls.DISABLED);
        BlockingIo io = bench.session(target, host)
                .open(target.namespaces().getFirst(), false)
                .blocking(PATIENCE);

        byte[] expected = new byte[8 * MIB];
        int offset = 0;
        for (int length : new int[] {blockBytes, 8192, 16384, 16384 + blockBytes, MIB, 3 * MIB + blockBytes}) {
            byte[] data = random(length, length);
            io.write(offset, data);
            System.arraycopy(data, 0, expected, offset, length);
            offset += length + blockBytes;
        }
        io.flush();

        assertThat(io.read(0, expected.length)).isEqualTo(expected);
        assertThat(Files.readAllBytes(fileOf(target))).isEqualTo(expected);
    }

    @Test
    void zeroedAndDeallocatedRangesReadAsZerosAndTheirNeighboursAreKept() throws Exception {
        Target target = bench.target(options(directory).blockBytes(512).namespace(100 * MIB));
        BlockingIo io = open(target, false).blocking(PATIENCE);
        byte[] head = random(MIB, 1);
        byte[] tail = random(MIB, 2);
        io.write(0, head);
        io.write(99 * MIB, tail);

        io.deallocate(512, 1024);
        // Longer than one command can count.
        io.writeZeroes(MIB - 512, 98 * MIB + 1024);

        Arrays.fill(head, 512, 1536, (byte) 0);
        Arrays.fill(head, MIB - 512, MIB, (byte) 0);
        Arrays.fill(tail, 0, 512, (byte) 0);
        assertThat(io.read(0, MIB)).isEqualTo(head);
        assertThat(io.read(99 * MIB, MIB)).isEqualTo(tail);
    }

    @Test
    void theHostRefusesWhatIsUnalignedOutOfRangeOrReadOnly() throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        BlockingIo io = open(target, true).blocking(PATIENCE);

        assertThatThrownBy(() -> io.read(512, 4096)).hasMessageContaining("Invalid Field");
        assertThatThrownBy(() -> io.read(MIB, 4096)).hasMessageContaining("LBA Out of Range");
        assertThatThrownBy(() -> io.write(0, random(4096, 1))).hasMessageContaining("Write Protected");
        assertThatThrownBy(() -> io.writeZeroes(0, 4096)).hasMessageContaining("Write Protected");
        assertThat(io.read(0, MIB)).containsOnly(0);
    }

    @ParameterizedTest
    @CsvSource({
        "255, 2, 8192, LBA Out of Range",
        "-1, 2, 8192, LBA Out of Range",
        "9223372036854775807, 1, 4096, LBA Out of Range",
        "0, 2, 4096, Data SGL Length Invalid",
        "0, 512, 2097152, Invalid Field"
    })
    void theTargetRefusesABadWriteAndGoesOn(long start, int blocks, int bytes, String status) throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        Namespace namespace = open(target, false);
        Command write = BlockCommand.setBlocks(Command.of(Opcode.Io.WRITE), start, blocks, 0);

        assertThatThrownBy(() -> namespace.execute(write, random(bytes, 1))).hasMessageContaining(status);

        assertThat(namespace.blocking(PATIENCE).read(0, MIB)).containsOnly(0);
        assertThat(fileOf(target)).hasSize(MIB);
    }

    @Test
    void onlyAFlushClearsUnflushedWrites() throws Exception {
        Namespace namespace = open(bench.target(options(directory).namespace(MIB)), false);
        BlockingIo io = namespace.blocking(PATIENCE);

        io.write(0, random(4096, 1));
        io.read(0, 4096);
        assertThat(namespace.hasUnflushedWrites()).isTrue();

        io.flush();
        assertThat(namespace.hasUnflushedWrites()).isFalse();
    }

    private Namespace open(Target target, boolean readOnly) throws Exception {
        return bench.session(target, ALPHA).open(target.namespaces().getFirst(), readOnly);
    }

    private Path fileOf(Target target) {
        return directory.resolve("namespaces").resolve(target.namespaces().getFirst() + ".img");
    }
}
