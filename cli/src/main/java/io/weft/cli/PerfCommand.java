package io.weft.cli;

import io.weft.nvme.BadInputException;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.PathPolicy;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.perf.Load;
import io.weft.nvme.perf.Measurement;
import io.weft.nvme.perf.Measurement.Latency;
import io.weft.nvme.perf.Signature;
import io.weft.nvme.perf.Workload;
import io.weft.nvme.perf.Workload.Pattern;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/// `weft perf`.
@Command(name = "perf", description = "Measure a namespace through the host, without a block device.")
final class PerfCommand implements Callable<Integer> {
    private static final Duration PATIENCE = Duration.ofSeconds(10);
    private static final int MAX_THREADS = 64;
    private static final int MAX_SECONDS = 86_400;

    @Parameters(paramLabel = "tcp://HOST:PORT/NQN", description = "The subsystem, over tcp or rdma.")
    private SubsystemUrl url;

    @Option(names = "--nsid", paramLabel = "N", description = "The namespace, if there are several.")
    private @Nullable Integer nsid;

    @Option(
            names = "--pattern",
            paramLabel = "randread|randwrite|read|write",
            description = "The write patterns destroy the namespace's data (default: randread).")
    private Pattern pattern = Pattern.RANDREAD;

    @Option(names = "--block-size", paramLabel = "SIZE", description = "Of each request (default: 4k).")
    private ByteSize blockSize = new ByteSize(4096);

    @Option(names = "--depth", paramLabel = "N", description = "Requests in flight on each thread (default: 32).")
    private int depth = 32;

    @Option(names = "--threads", paramLabel = "N", description = "Each has a queue of its own (default: 1).")
    private int threads = 1;

    @Option(names = "--seconds", paramLabel = "N", description = "How long to measure (default: 5).")
    private double seconds = 5;

    @Option(names = "--warmup", paramLabel = "N", description = "Seconds of unmeasured load first (default: 5).")
    private double warmup = 5;

    @Option(names = "--overwrite", description = "Write even over a filesystem or partition table.")
    private boolean overwrite;

    @Mixin
    private ConnectFlags connect;

    @Mixin
    private Output output;

    @Override
    public Integer call() throws IOException {
        var workload = new Workload(pattern, blockSize.atMost(64 << 20, "the block size"), depth);
        Duration unmeasured = time("--warmup", warmup, 0);
        Duration measured = time("--seconds", seconds, 0.1);
        if (threads < 1 || threads > MAX_THREADS) {
            throw new BadInputException("--threads must be from 1 to " + MAX_THREADS + ", not " + threads);
        }
        var options = new SessionOptions(
                List.of(url.endpoint()), List.of(connect.options()), PathPolicy.ROUND_ROBIN, PATIENCE);
        Measurement result;
        try (var loops = EventLoops.start("io", threads);
                var session = Session.connect(loops.all(), url.nqn(), options);
                var load = new Load(open(session), loops.all(), workload)) {
            load.warmUp(unmeasured);
            result = load.measure(measured);
        }
        output.print(result, () -> text(result));
        return ExitCode.OK;
    }

    private static Duration time(String flag, double seconds, double least) {
        if (!(seconds >= least && seconds <= MAX_SECONDS)) {
            throw new BadInputException(flag + " must be from " + least + " to " + MAX_SECONDS + ", not " + seconds);
        }
        return Duration.ofMillis(Math.round(seconds * 1000));
    }

    private Namespace open(Session session) throws IOException {
        OptionalInt wanted = nsid == null ? OptionalInt.empty() : OptionalInt.of(nsid);
        Namespace namespace = session.open(session.select(wanted).id(), !pattern.writes());
        Optional<Signature> found =
                pattern.writes() && !overwrite ? Signature.on(namespace, PATIENCE) : Optional.empty();
        if (found.isPresent()) {
            throw new BadInputException("the namespace holds " + found.get() + "; pass --overwrite to destroy it");
        }
        return namespace;
    }

    private static String text(Measurement result) {
        Latency latency = result.latencyMicros();
        return String.format(
                Locale.ROOT,
                """
                rate     %,.0f IOPS, %,.1f MB/s
                latency  mean %.1f us, p50 %.1f us, p99 %.1f us, p99.9 %.1f us, max %.1f us
                cost     %.2f us of CPU and %.2f bytes of heap for each I/O""",
                result.iops(),
                result.bytesPerSecond() / 1e6,
                latency.mean(),
                latency.p50(),
                latency.p99(),
                latency.p999(),
                latency.max(),
                result.cpuMicrosPerIo(),
                result.heapBytesPerIo());
    }
}
