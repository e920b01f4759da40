package io.weft.nvme.perf;

import com.sun.management.ThreadMXBean;
import io.netty.buffer.ByteBuf;
import io.weft.nvme.host.IoRequest;
import io.weft.nvme.host.NamespaceQueue;
import io.weft.nvme.transport.Buffers;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.lang.management.ManagementFactory;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;

/// One event loop's share of a load. Each completion submits the next request.
final class Worker {
    static final long MAX_LATENCY_NANOS = TimeUnit.HOURS.toNanos(1);
    static final int LATENCY_DIGITS = 2;

    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    /// What happened between two calls of [#lap].
    record Lap(Histogram latencies, long heapBytes) {}

    /// Completes when the last request has ended, or at the first that fails.
    final CompletableFuture<Void> ended = new CompletableFuture<>();

    private final NamespaceQueue queue;
    private final Workload workload;
    private final long positions;
    private final SplittableRandom random = new SplittableRandom();
    private final Histogram latencies = new Histogram(MAX_LATENCY_NANOS, LATENCY_DIGITS);
    private final ByteBuf data;

    private long position;
    private int outstanding;
    private long heapBytesAtLap;
    private boolean stopping;

    /// @param positions how many requests fit in the namespace
    /// @param position where a sequential pattern starts
    Worker(NamespaceQueue queue, Workload workload, long positions, long position) {
        this.queue = queue;
        this.workload = workload;
        this.positions = positions;
        this.position = position;
        byte[] noise = new byte[workload.requestBytes() * workload.depth()];
        random.nextBytes(noise);
        data = Buffers.POOL.directBuffer(noise.length).writeBytes(noise);
        outstanding = workload.depth();
        queue.eventLoop().execute(() -> {
            for (int slot = 0; slot < workload.depth(); slot++) {
                new Request(slot * workload.requestBytes()).submit(System.nanoTime());
            }
        });
    }

    Future<Lap> lap() {
        return queue.eventLoop().submit(() -> {
            long heapBytes = THREADS.getCurrentThreadAllocatedBytes() - heapBytesAtLap;
            var lap = new Lap(latencies.copy(), heapBytes);
            latencies.reset();
            heapBytesAtLap = THREADS.getCurrentThreadAllocatedBytes();
            return lap;
        });
    }

    void stop() {
        queue.eventLoop().execute(() -> stopping = true);
    }

    private long nextOffset() {
        if (workload.pattern().isRandom()) {
            position = random.nextLong(positions);
        } else if (position == positions) {
            position = 0;
        }
        return position++ * workload.requestBytes();
    }

    private final class Request extends IoRequest {
        private final int index;
        private long submittedAt;

        Request(int index) {
            this.index = index;
        }

        void submit(long now) {
            submittedAt = now;
            queue.submit(
                    workload.pattern().writes()
                            ? write(nextOffset(), data, index, workload.requestBytes(), false)
                            : read(nextOffset(), data, index, workload.requestBytes()));
        }

        @Override
        protected void completed(Status status) {
            long now = System.nanoTime();
            latencies.recordValue(Math.min(now - submittedAt, MAX_LATENCY_NANOS));
            if (!status.isSuccess()) {
                stopping = true;
                ended.completeExceptionally(new StatusException(status, "a request failed"));
            }
            if (!stopping) {
                submit(now);
            } else if (--outstanding == 0) {
                data.release();
                ended.complete(null);
            }
        }
    }
}
