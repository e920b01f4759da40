package io.weft.e2e;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/// Numbers its writes, and sends them to two volumes in turn, each once the last has ended. It never flushes. Each
/// volume is a ring of blocks, so copies of one moment hold a run of numbers without a gap.
public final class NumberingWriter implements AutoCloseable {
    public static final int BLOCK = 4096;
    public static final int RING_BYTES = 16 * BLOCK;
    private static final int RING = RING_BYTES / BLOCK;

    public interface Volumes {
        void write(int volume, long offset, byte[] block) throws IOException;
    }

    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private volatile long written;
    private volatile boolean closed;
    private long checked = 2 * RING;

    public NumberingWriter(Volumes volumes) {
        Thread.ofPlatform().daemon().start(() -> {
            try {
                for (long number = 1; !closed; number++) {
                    byte[] block = ByteBuffer.allocate(BLOCK).putLong(number).array();
                    volumes.write((int) (number % 2), number / 2 % RING * BLOCK, block);
                    written = number;
                }
                ended.complete(null);
            } catch (IOException | RuntimeException e) {
                ended.completeExceptionally(e);
            }
        });
    }

    /// Waits until it has come further than the last copies, and returns the number that the next must have reached.
    public long awaitProgress() {
        await().atMost(Duration.ofMinutes(1))
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(5))
                .until(() -> written > checked || ended.isDone());
        assertThat(ended).isNotDone();
        return written;
    }

    /// Takes the rings of both copies.
    public void assertNoGap(List<byte[]> rings, long atLeast) {
        long[] numbers = rings.stream()
                .map(ByteBuffer::wrap)
                .flatMapToLong(ring -> IntStream.range(0, RING).mapToLong(block -> ring.getLong(block * BLOCK)))
                .sorted()
                .toArray();
        checked = numbers[numbers.length - 1];
        assertThat(numbers)
                .isEqualTo(
                        LongStream.rangeClosed(checked - 2 * RING + 1, checked).toArray());
        assertThat(checked).isGreaterThanOrEqualTo(atLeast);
    }

    @Override
    public void close() {
        closed = true;
        ended.join();
    }
}
