package io.weft.nvme.perf;

import com.sun.management.OperatingSystemMXBean;
import io.netty.channel.EventLoop;
import io.weft.nvme.BadInputException;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.perf.Measurement.Latency;
import io.weft.nvme.perf.Worker.Lap;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;

/// A workload running on a namespace, from each of some event loops, until it is closed.
public final class Load implements AutoCloseable {
    private static final OperatingSystemMXBean PROCESS =
            (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();

    private static final Duration WARM_UP_LAP = Duration.ofMillis(50);

    private final Workload workload;
    private final List<Worker> workers = new ArrayList<>();

    public Load(Namespace namespace, List<EventLoop> loops, Workload workload) {
        this.workload = workload;
        long positions = namespace.sizeBytes() / workload.requestBytes();
        if (workload.requestBytes() % namespace.blockBytes() != 0 || positions == 0) {
            throw new BadInputException("the block size must be a multiple of the namespace's %d bytes, up to %d"
                    .formatted(namespace.blockBytes(), namespace.sizeBytes()));
        }
        for (EventLoop loop : loops) {
            long start = positions / loops.size() * workers.size();
            workers.add(new Worker(namespace.queue(loop), workload, positions, start));
        }
    }

    /// Lets the load run unmeasured. It throws as soon as a request fails.
    ///
    /// It takes laps all the while, or the first one of a measurement would surprise the compiled code of the event
    /// loops, and have it compiled again on the clock.
    public void warmUp(Duration time) throws IOException {
        for (long laps = time.dividedBy(WARM_UP_LAP); laps > 0; laps--) {
            run(WARM_UP_LAP);
            lap();
        }
    }

    private void run(Duration time) throws IOException {
        CompletableFuture<?>[] ends =
                workers.stream().map(worker -> worker.ended).toArray(CompletableFuture[]::new);
        Futures.await(CompletableFuture.anyOf(ends).completeOnTimeout(time, time.toNanos(), TimeUnit.NANOSECONDS));
    }

    public Measurement measure(Duration time) throws IOException {
        lap();
        long cpuBefore = PROCESS.getProcessCpuTime();
        long start = System.nanoTime();
        run(time);
        double seconds = (System.nanoTime() - start) / 1e9;
        double cpuMicros = (PROCESS.getProcessCpuTime() - cpuBefore) / 1e3;
        Lap lap = lap();

        long ios = lap.latencies().getTotalCount();
        if (ios == 0) {
            throw new IOException("no request completed in " + time.toMillis() + " ms");
        }
        return new Measurement(
                ios,
                seconds,
                ios / seconds,
                ios / seconds * workload.requestBytes(),
                inMicros(lap.latencies()),
                cpuMicros / ios,
                (double) lap.heapBytes() / ios);
    }

    private Lap lap() throws IOException {
        var latencies = new Histogram(Worker.MAX_LATENCY_NANOS, Worker.LATENCY_DIGITS);
        long heapBytes = 0;
        for (var pending : workers.stream().map(Worker::lap).toList()) {
            Lap lap = Futures.await(pending);
            latencies.add(lap.latencies());
            heapBytes += lap.heapBytes();
        }
        return new Lap(latencies, heapBytes);
    }

    private static Latency inMicros(Histogram nanos) {
        return new Latency(
                nanos.getMean() / 1e3,
                nanos.getValueAtPercentile(50) / 1e3,
                nanos.getValueAtPercentile(99) / 1e3,
                nanos.getValueAtPercentile(99.9) / 1e3,
                nanos.getMaxValue() / 1e3);
    }

    /// Waits for the outstanding requests, as long as the session holds them.
    @Override
    public void close() throws IOException {
        workers.forEach(Worker::stop);
        for (Worker worker : workers) {
            Futures.await(worker.ended);
        }
    }
}
