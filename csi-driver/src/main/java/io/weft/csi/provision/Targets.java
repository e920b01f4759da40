package io.weft.csi.provision;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.host.Host;
import io.weft.csi.provision.internal.Mandate;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Way;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/// Connects to a subsystem for each piece of work. Nothing is held between calls, so new ports and keys need no care.
final class Targets {
    /// Targets allow a host only so many controllers.
    private static final int CONNECTIONS_PER_SUBSYSTEM = 8;

    /// Short, so that a dead port leaves time to try the next within one call.
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(5);

    /// A target without reflinks copies a snapshot within one command.
    private static final Duration COMMAND_TIMEOUT = Duration.ofHours(1);

    private final Host host;
    private final Mandate mandate;
    private final Map<String, Line> lines = new ConcurrentHashMap<>();

    Targets(Host host, Mandate mandate) {
        this.host = host;
        this.mandate = mandate;
    }

    /// What the calls to one subsystem share. Calls to different ones share nothing that they could wait for.
    private static final class Line {
        final Semaphore permits = new Semaphore(CONNECTIONS_PER_SUBSYSTEM, true);
        final Object allocation = new Object();
        final Semaphore retrial = new Semaphore(1);

        /// How the last connect failed, if it took a timeout to.
        volatile @Nullable IOException silence;
    }

    private record Dial(Endpoint port, ConnectOptions options) {}

    interface Work<T> {
        T on(Target target) throws IOException;
    }

    <T> T with(NvmeSubsystem subsystem, Work<T> work) {
        Line line = lines.computeIfAbsent(subsystem.name(), _ -> new Line());
        line.permits.acquireUninterruptibly();
        try {
            Target target = connectUnlessSilent(subsystem, line);
            try (var _ = mandate.begin(() -> target.controller().abort(new IOException("no longer the leader")));
                    var _ = target.controller()) {
                mandate.confirm();
                return work.on(target);
            }
        } catch (IOException e) {
            throw refusal(subsystem, e);
        } finally {
            line.permits.release();
        }
    }

    /// The sidecars have only so many workers for all subsystems, so just one at a time waits for a silent one.
    private Target connectUnlessSilent(NvmeSubsystem subsystem, Line line) throws IOException {
        IOException silence = line.silence;
        if (silence != null && !line.retrial.tryAcquire()) {
            throw silence;
        }
        long began = System.nanoTime();
        try {
            Target target = connect(subsystem, line);
            line.silence = null;
            return target;
        } catch (IOException e) {
            line.silence = System.nanoTime() - began >= CONNECT_TIMEOUT.toNanos() ? e : null;
            throw e;
        } finally {
            if (silence != null) {
                line.retrial.release();
            }
        }
    }

    /// A port or key that fails may have been replaced in the source a moment ago.
    private Target connect(NvmeSubsystem subsystem, Line line) throws IOException {
        // Only the leader may have the keys sealed to itself.
        mandate.confirm();
        host.membership().aboutToConnect();
        var failures = new LinkedHashMap<Dial, String>();
        Optional<Target> target = tryUntried(latest(subsystem), line, failures);
        if (target.isEmpty()) {
            host.refresh(subsystem);
            target = tryUntried(latest(subsystem), line, failures);
        }
        return target.orElseThrow(() -> new IOException(String.join("; ", new LinkedHashSet<>(failures.values()))));
    }

    private NvmeSubsystem latest(NvmeSubsystem subsystem) {
        return host.resources()
                .get(NvmeSubsystem.class, subsystem.name())
                .filter(now -> now.nqn().equals(subsystem.nqn()))
                .orElse(subsystem);
    }

    private Optional<Target> tryUntried(NvmeSubsystem subsystem, Line line, Map<Dial, String> failures) {
        List<Way> ways = host.ways(subsystem);
        List<Endpoint> ports = host.ports(subsystem);
        for (Endpoint port : ports) {
            for (Way way : ways) {
                ConnectOptions options = way.options()
                        .withConnectTimeout(CONNECT_TIMEOUT)
                        .withCommandTimeout(COMMAND_TIMEOUT)
                        .withHabits(subsystem.habits());
                var dial = new Dial(port, options);
                if (failures.containsKey(dial)) {
                    continue;
                }
                try {
                    Controller controller = Controller.connect(port, subsystem.nqn(), dial.options());
                    return Optional.of(new Target(subsystem, ports, controller, line.allocation, mandate));
                } catch (IOException e) {
                    failures.put(dial, Calls.describe(e));
                }
            }
        }
        return Optional.empty();
    }

    /// Whether asking again would get the same answer. It would not while, say, a copy is still being made.
    private static boolean isFinal(StatusException refusal) {
        return !refusal.status().is(io.weft.nvme.wire.Status.COMMAND_INTERRUPTED)
                && !refusal.status().isPathRelated();
    }

    /// Whether a failure of [#with] is the target's last word.
    static boolean isRefusal(RuntimeException failure) {
        return failure.getCause() instanceof StatusException refused && isFinal(refused);
    }

    /// UNAVAILABLE tells the caller that the outcome is open, and that it must ask again.
    private static StatusRuntimeException refusal(NvmeSubsystem subsystem, IOException failure) {
        Status status = Status.UNAVAILABLE;
        if (failure instanceof StatusException refused && isFinal(refused)) {
            boolean full = refused.status().is(io.weft.nvme.wire.Status.INSUFFICIENT_CAPACITY)
                    || refused.status().is(io.weft.nvme.wire.Status.NAMESPACE_ID_UNAVAILABLE);
            status = full ? Status.RESOURCE_EXHAUSTED : Status.INTERNAL;
        }
        return Calls.refusal(
                status.withCause(failure), "subsystem " + subsystem.name() + ": " + Calls.describe(failure));
    }
}
