package io.weft.csi.node;

import static io.weft.csi.rpc.CsiClient.block;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.Cryptsetup.Header;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mark;
import io.weft.csi.mount.internal.Passphrase;
import io.weft.csi.mount.internal.Programs;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// The real cryptsetup on a file, which strace kills at one write after another.
class LuksHeadersTest {
    private static final Passphrase OLD = new Passphrase("-öld one");
    private static final Passphrase NEW = new Passphrase("new\none");
    private static final Access WRITER = Access.of(block());
    private static final Parameters ENDS = Parameters.ofVolume(Map.of("blankCheck", "ends"));
    private static final int SIZE = 6 << 20;

    private final Cryptsetup cryptsetup = new Cryptsetup(this::run);
    private final LuksHeaders headers = new LuksHeaders(cryptsetup, FilesystemTools.INSTALLED);
    private Path device;
    private String doomed = "";
    private int fatalWrite;

    @BeforeEach
    void makeDevice(@TempDir Path folder) throws IOException {
        assumeTrue(Stream.of("cryptsetup", "strace").allMatch(Programs::isInstalled)
                || Boolean.getBoolean("weft.requireTools"));
        device = Files.write(folder.resolve("device"), new byte[SIZE]);
    }

    /// With a derivation that takes no time.
    private Programs.Result run(List<String> command, byte[] input) throws IOException {
        var words = new ArrayList<String>();
        if (command.contains(doomed)) {
            words.addAll(List.of(
                    "strace", "-o", "/dev/null", "-e", "inject=write:error=EIO:signal=KILL:when=" + fatalWrite));
        }
        command.forEach(word -> words.add(word.startsWith("--pbkdf-memory") ? "--pbkdf-memory=32" : word));
        return Programs.INSTALLED.run(words, input);
    }

    private interface Work {
        void run() throws IOException;
    }

    /// Kills `action` at each of its writes in turn, from the device as it is now.
    private void crash(String action, Work work, Work afterwards) throws IOException {
        byte[] start = Files.readAllBytes(device);
        for (fatalWrite = 1; ; fatalWrite++) {
            Files.write(device, start);
            doomed = action;
            try {
                work.run();
                break;
            } catch (IOException killed) {
                doomed = "";
                afterwards.run();
            }
            assertThat(fatalWrite).isLessThan(100);
        }
        assertThat(fatalWrite).as("both copies of the header, and a key slot").isGreaterThan(3);
    }

    private void make() throws IOException {
        headers.make(device, 4096, WRITER, OLD);
    }

    @Test
    void aFormatThatIsCutShortIsDoneAgain() throws IOException {
        crash("luksFormat", this::make, () -> {
            assertThat(headers.isWanting(device, ENDS)).isTrue();
            make();
            assertThat(headers.isWanting(device, ENDS)).isFalse();
            assertThat(Formatter.dataOn(device, headers.read(device).dataOffset(), ENDS))
                    .isEmpty();
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"luksAddKey", "luksRemoveKey"})
    void aChangeOfPassphraseThatIsCutShortLeavesOneThatOpensAndIsFinishedByTheNext(String action) throws IOException {
        make();
        Header header = headers.read(device);

        crash(action, () -> headers.changePassphrase(header, OLD, NEW), () -> {
            assertThat(headers.isWanting(device, ENDS)).isFalse();
            headers.changePassphrase(headers.read(device), OLD, NEW);
            assertThat(cryptsetup.opens(header, NEW)).isTrue();
            assertThat(cryptsetup.opens(header, OLD)).isFalse();
        });
    }

    @Test
    void wrongPassphrasesChangeNothing() throws IOException {
        make();
        byte[] before = Files.readAllBytes(device);

        assertThatThrownBy(() -> headers.changePassphrase(headers.read(device), new Passphrase("neither"), NEW))
                .hasMessageContaining("does not open the volume");
        assertUnchanged(before);
    }

    @ParameterizedTest
    @CsvSource({"512, 4194304, damaged, cut short", "0, 4194304, no LUKS2 header, must be restored"})
    void aVolumeWithDataWhoseHeaderIsLostIsLeftAlone(int from, int to, String cause, String advice) throws IOException {
        make();
        write(from, new byte[to - from]);
        write(Cryptsetup.HEADER_BYTES + 8192, new byte[] {1});
        byte[] before = Files.readAllBytes(device);

        assertThatThrownBy(() -> {
                    assertThat(headers.isWanting(device, ENDS)).isFalse();
                    headers.read(device);
                })
                .hasMessageContainingAll(cause, advice, "left untouched");
        assertUnchanged(before);
    }

    @Test
    void theMarkCountsOnlyUntilSomeoneMayHaveWritten() throws IOException {
        make();
        write(
                Cryptsetup.HEADER_BYTES,
                "Weft mark 1: this volume was blank, and its LUKS2 header is not finished\n".getBytes(ISO_8859_1));
        assertThat(headers.isWanting(device, ENDS)).isTrue();

        write(SIZE - 1, new byte[] {1});
        assertThat(headers.isWanting(device, ENDS)).isFalse();

        new Formatter(device.resolveSibling("notes"))
                .handOver(new VolumeHandle("0".repeat(32), "nqn.2026-01.com.example:a"), device);
        assertThat(Mark.LUKS.isOn(device)).isFalse();
    }

    @Test
    void aHeaderThatWouldNotEncryptIsRefused() throws IOException, NoSuchAlgorithmException {
        make();
        int copyBytes = 16 << 10;
        int checksumAt = 448;
        String text = Files.readString(device, ISO_8859_1).substring(0, copyBytes);
        byte[] first = text.replace("aes-xts-plain64\",\"sector", "cipher_null-ecb\",\"sector")
                .getBytes(ISO_8859_1);
        Arrays.fill(first, checksumAt, checksumAt + 64, (byte) 0);
        write(0, first);
        write(checksumAt, MessageDigest.getInstance("SHA-256").digest(first));

        assertThatThrownBy(() -> headers.read(device)).hasMessageContaining("more or less than aes-xts-plain64");
    }

    @ParameterizedTest
    @CsvSource({"65536, 4", "1048576, 1"})
    void twentyDerivationsShareAQuarterOfAGibibyte(int kib, int atOnce) {
        var started = new AtomicInteger();
        var end = new CompletableFuture<Programs.Result>();
        var slow = new Cryptsetup((_, _) -> {
            started.incrementAndGet();
            return end.join();
        });

        List<Thread> stages = Stream.generate(() ->
                        Thread.startVirtualThread(new FutureTask<>(() -> slow.opens(new Header(device, 0, kib), OLD))))
                .limit(20)
                .toList();
        await().atMost(Duration.ofMinutes(1))
                .until(() -> stages.stream().allMatch(stage -> stage.getState() == Thread.State.WAITING));
        assertThat(started).hasValue(atOnce);

        end.complete(new Programs.Result("cryptsetup", 0, ""));
        await().atMost(Duration.ofMinutes(1)).until(() -> started.get() == 20);
    }

    @Test
    void aRealHeaderAsksForNoMoreMemoryThanItsShare() throws IOException {
        var real = new Cryptsetup(Programs.INSTALLED);
        real.format(device, 512, OLD);

        assertThat(real.header(device)).contains(new Header(device, 4 << 20, 64 << 10));
    }

    private void assertUnchanged(byte[] before) throws IOException {
        assertThat(Arrays.mismatch(Files.readAllBytes(device), before)).isEqualTo(-1);
    }

    private void write(long offset, byte[] bytes) throws IOException {
        try (var file = new RandomAccessFile(device.toFile(), "rw")) {
            file.seek(offset);
            file.write(bytes);
        }
    }
}
