package io.weft.cli.demo;

import io.weft.blockdev.linux.Await;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;

/// Writes without a pause until it is closed, or until a write fails.
final class Load implements Closeable {
    private static final int WRITES_THAT_SHOW_PROGRESS = 20;

    private final AtomicInteger writes = new AtomicInteger();
    private final FutureTask<Duration> writer;
    private volatile boolean closing;

    Load(Data data) {
        writer = new FutureTask<>(() -> write(data));
        Thread.startVirtualThread(writer);
    }

    private Duration write(Data data) throws IOException {
        long slowest = 0;
        while (!closing) {
            long start = System.nanoTime();
            data.writeNext();
            slowest = Math.max(slowest, System.nanoTime() - start);
            writes.incrementAndGet();
        }
        return Duration.ofNanos(slowest);
    }

    void awaitProgress() throws IOException {
        int goal = writes() + WRITES_THAT_SHOW_PROGRESS;
        Lab.await("writes to complete", () -> writes() >= goal || writer.isDone());
    }

    int writes() {
        return writes.get();
    }

    /// The longest that one write took. It is known once the load is closed.
    Duration slowest() {
        return writer.resultNow();
    }

    /// Waits for the last write, and throws the failure of any.
    @Override
    public void close() throws IOException {
        closing = true;
        var _ = Await.result(writer);
    }
}
