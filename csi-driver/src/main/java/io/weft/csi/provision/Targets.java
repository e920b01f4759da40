package io.weft.csi.provision;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.host.Host;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Way;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;

/// Connects to a subsystem for each piece of work. Nothing is held between calls, so new ports and keys need no care.
final class Targets {
    /// Targets allow a host only so many controllers.
    private static final int CONNECTIONS_PER_SUBSYSTEM = 8;

    /// Short, so that a dead port leaves time to try the next within one call.
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(5);

    /// A target without reflinks copies a snapshot within one command.
    private static final Duration COMMAND_TIMEOUT = Duration.ofHours(1);

    private final Host host;
    private final Map<String, Semaphore> connections = new ConcurrentHashMap<>();

    Targets(Host host) {
        this.host = host;
    }

    interface Work<T> {
        T on(Target target) throws IOException;
    }

    <T> T with(NvmeSubsystem subsystem, Work<T> work) {
        Semaphore permits =
                connections.computeIfAbsent(subsystem.name(), _ -> new Semaphore(CONNECTIONS_PER_SUBSYSTEM, true));
        permits.acquireUninterruptibly();
        try (Controller controller = connect(subsystem)) {
            return work.on(new Target(subsystem, host.ports(subsystem), controller));
        } catch (IOException e) {
            throw refusal(subsystem, e);
        } finally {
            permits.release();
        }
    }

    private Controller connect(NvmeSubsystem subsystem) throws IOException {
        host.membership().aboutToConnect();
        List<Way> ways = host.ways(subsystem);
        var failures = new LinkedHashSet<String>();
        for (Endpoint port : host.ports(subsystem)) {
            for (Way way : ways) {
                try {
                    var options =
                            way.options().withConnectTimeout(CONNECT_TIMEOUT).withCommandTimeout(COMMAND_TIMEOUT);
                    return Controller.connect(port, subsystem.nqn(), options);
                } catch (IOException e) {
                    failures.add(Calls.describe(e));
                }
            }
        }
        throw new IOException(String.join("; ", failures));
    }

    /// Whether asking again would get the same answer. It would not while, say, a copy is still being made.
    static boolean isFinal(StatusException refusal) {
        return !refusal.status().is(io.weft.nvme.wire.Status.COMMAND_INTERRUPTED)
                && !refusal.status().isPathRelated();
    }

    /// UNAVAILABLE tells the caller that the outcome is open, and that it must ask again.
    private static StatusRuntimeException refusal(NvmeSubsystem subsystem, IOException failure) {
        Status status = Status.UNAVAILABLE;
        if (failure instanceof StatusException refused && isFinal(refused)) {
            boolean full = refused.status().is(io.weft.nvme.wire.Status.INSUFFICIENT_CAPACITY)
                    || refused.status().is(io.weft.nvme.wire.Status.NAMESPACE_ID_UNAVAILABLE);
            status = full ? Status.RESOURCE_EXHAUSTED : Status.INTERNAL;
        }
        return Calls.refusal(status, "subsystem " + subsystem.name() + ": " + Calls.describe(failure));
    }
}
