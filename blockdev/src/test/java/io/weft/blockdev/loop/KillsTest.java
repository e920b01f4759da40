package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/// Kills a server with kept requests that does little but read and answer them, so that most kills fall there.
class KillsTest {
    private static final int KILLS = Integer.getInteger("weft.kills", Boolean.getBoolean("weft.fullCounts") ? 300 : 6);
    private static final int WRITERS = 8;
    private static final int PLACES = 8;
    private static final int PLACE_BYTES = 256 * 1024;
    private static final int BLKDISCARD = 0x1277;

    private final UUID id = UUID.randomUUID();
    private final AtomicLongArray rounds = new AtomicLongArray(WRITERS);
    private final List<Future<?>> writers = new ArrayList<>();
    private volatile boolean done;
    private Process server;

    @TempDir
    Path folder;

    @Test
    @Timeout(value = 10, unit = TimeUnit.MINUTES)
    void everyRequestIsAnsweredAndNoneIsCarriedOutOverNewerData() throws Exception {
        var frontend = new LoopFrontend(Deposits.none());
        assumeTrue(
                Boolean.getBoolean("weft.requireTools") || frontend.obstacle().isEmpty(), "this needs loop devices");
        Files.write(folder.resolve("disk"), new byte[WRITERS * PLACES * PLACE_BYTES]);
        try (var threads = Executors.newCachedThreadPool()) {
            try {
                Path device = startServer();
                for (int i = 0; i < WRITERS; i++) {
                    int writer = i;
                    writers.add(threads.submit(() -> verifyAndWrite(device, writer)));
                }
                for (int kill = 0; kill < KILLS; kill++) {
                    // Every third server is killed as soon as it has taken over.
                    if (kill % 3 != 2) {
                        awaitProgress();
                    }
                    server.destroyForcibly().waitFor();
                    assertThat(startServer()).isEqualTo(device);
                }
                awaitProgress();
                done = true;
                for (Future<?> writer : writers) {
                    writer.get(1, TimeUnit.MINUTES);
                }
            } finally {
                done = true;
                server.destroyForcibly().waitFor();
                // That ends the holder, which fails whatever still waits.
                Files.deleteIfExists(folder.resolve("holder.sock"));
            }
        } finally {
            frontend.removeOrphan(id);
        }
    }

    private Path startServer() throws IOException {
        server = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "--enable-native-access=ALL-UNNAMED",
                        "-XX:TieredStopAtLevel=1",
                        "-XX:+UseSerialGC",
                        "-XX:-UsePerfData",
                        "-cp",
                        System.getProperty("java.class.path"),
                        KilledServer.class.getName(),
                        folder.resolve("holder.sock").toString(),
                        folder.resolve("disk").toString(),
                        id.toString())
                .redirectError(Redirect.to(folder.resolve("log").toFile()))
                .start();
        String device = server.inputReader().readLine();
        assertThat(device).as(Files.readString(folder.resolve("log"))).isNotNull();
        return Path.of(device);
    }

    /// Until every writer has checked all its places again.
    private void awaitProgress() {
        long[] before = IntStream.range(0, WRITERS).mapToLong(rounds::get).toArray();
        await().atMost(Duration.ofMinutes(1)).pollInterval(Duration.ofMillis(5)).until(() -> {
            requireWriters();
            return IntStream.range(0, WRITERS).allMatch(writer -> rounds.get(writer) > before[writer] + PLACES);
        });
    }

    private void requireWriters() throws ExecutionException, InterruptedException {
        for (Future<?> writer : writers) {
            if (writer.isDone()) {
                writer.get();
            }
        }
    }

    private Void verifyAndWrite(Path device, int writer) throws IOException {
        var random = new Random(writer);
        try (var arena = Arena.ofConfined();
                var file = Descriptor.open(device, Descriptor.O_RDWR | Descriptor.O_DIRECT)) {
            MemorySegment expected = arena.allocate(PLACES * PLACE_BYTES, 4096);
            MemorySegment found = arena.allocate(PLACE_BYTES, 4096);
            MemorySegment range = arena.allocate(JAVA_LONG, 2);
            for (long round = 0; !done; round = rounds.incrementAndGet(writer)) {
                MemorySegment place = expected.asSlice(round % PLACES * PLACE_BYTES, PLACE_BYTES);
                long offset = ((long) writer * PLACES + round % PLACES) * PLACE_BYTES;
                assertThat(Syscall.PREAD.call(file.number(), found.address(), PLACE_BYTES, offset, 0, 0))
                        .isEqualTo(PLACE_BYTES);
                assertThat(found.mismatch(place)).as("the first wrong byte").isEqualTo(-1);

                for (int change = 0; change < 4; change++) {
                    int length = 4096 * (1 + random.nextInt(PLACE_BYTES / 4096));
                    byte fill = (byte) (random.nextInt(8) == 0 ? 0 : random.nextInt(1, 256));
                    place.asSlice(0, length).fill(fill);
                    if (fill == 0) {
                        range.copyFrom(MemorySegment.ofArray(new long[] {offset, length}));
                        assertThat(file.ioctl(BLKDISCARD, range.address())).isZero();
                    } else {
                        assertThat(Syscall.PWRITE.call(file.number(), place.address(), length, offset, 0, 0))
                                .isEqualTo(length);
                    }
                }
                if (round % PLACES == writer) {
                    assertThat(Syscall.FDATASYNC.call(file.number())).isZero();
                }
            }
        }
        return null;
    }
}
