package io.weft.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Namespace;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;

/// Writers that each fill a part of a namespace and read it back, until they are closed.
final class Workload implements AutoCloseable {
    static final Duration PATIENCE = Duration.ofMinutes(2);

    private static final int WRITERS = 4;
    private static final int PART_BYTES = 20 << 10;
    static final int BYTES = WRITERS * PART_BYTES;

    private final byte[] written = new byte[BYTES];
    private final AtomicInteger rounds = new AtomicInteger();
    private final List<CompletableFuture<Void>> writers;
    private volatile boolean stopping;

    Workload(Namespace namespace) {
        BlockingIo io = namespace.blocking(PATIENCE);
        writers = IntStream.range(0, WRITERS)
                .mapToObj(part ->
                        CompletableFuture.runAsync(() -> write(io, part * PART_BYTES), Thread::startVirtualThread))
                .toList();
    }

    static byte[] random(int length) {
        byte[] data = new byte[length];
        new Random().nextBytes(data);
        return data;
    }

    private void write(BlockingIo io, int offset) {
        try {
            do {
                byte[] data = random(PART_BYTES);
                io.write(offset, data);
                assertThat(io.read(offset, PART_BYTES)).isEqualTo(data);
                System.arraycopy(data, 0, written, offset, PART_BYTES);
                rounds.incrementAndGet();
            } while (!stopping);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /// Waits for I/O that started after this call.
    void awaitProgress() {
        int goal = rounds.get() + 2 * WRITERS;
        await().atMost(PATIENCE)
                .until(() -> rounds.get() >= goal || writers.stream().anyMatch(CompletableFuture::isDone));
    }

    /// Stops, and returns what the start of the namespace should now hold.
    byte[] finish() {
        close();
        return written.clone();
    }

    /// Fails if any request did.
    @Override
    public void close() {
        stopping = true;
        writers.forEach(writer -> assertThat(writer).succeedsWithin(PATIENCE));
    }
}
