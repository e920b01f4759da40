package io.weft.operator.cluster;

import static java.util.Objects.requireNonNull;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.wire.PortQuery;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/// Keeps track of the ports that only the network knows. While a lookup fails, the ports that it last gave stand;
/// they are kept in the status, so a restart does not lose them either.
final class PortLookups implements AutoCloseable {
    private final Settings settings;
    private final Runnable onNews;
    private final Map<String, Worker<PortQuery, List<Port>>> workers = new ConcurrentHashMap<>();

    PortLookups(Settings settings, Runnable onNews) {
        this.settings = settings;
        this.onNews = onNews;
    }

    List<Port> of(NvmeSubsystem subsystem) {
        if (!PortQuery.isNeededFor(subsystem)) {
            return subsystem.getSpec().ports();
        }
        return current(subsystem)
                .map(Worker.Outcome::result)
                .orElse(subsystem.status().ports());
    }

    /// Empty once the ports are known.
    Optional<Verdict> doubt(NvmeSubsystem subsystem) {
        if (!PortQuery.isNeededFor(subsystem)) {
            return Optional.empty();
        }
        Worker.Outcome<PortQuery, List<Port>> outcome = current(subsystem).orElse(null);
        if (outcome == null) {
            return Optional.of(Verdict.PENDING);
        }
        return outcome.result() == null
                ? Optional.of(new Verdict.Fails(new Problem("PortsUnknown", outcome.failure())))
                : Optional.empty();
    }

    private Optional<Worker.Outcome<PortQuery, List<Port>>> current(NvmeSubsystem subsystem) {
        return Optional.ofNullable(workers.get(subsystem.name()))
                .flatMap(Worker::current)
                .filter(outcome -> outcome.input().subsystem().equals(subsystem.nqn()));
    }

    void follow(Plan plan, Resources resources) {
        var unwanted = new HashSet<>(workers.keySet());
        for (NvmeSubsystem subsystem : plan.subsystems()) {
            try {
                if (PortQuery.isNeededFor(subsystem)) {
                    PortQuery query = PortQuery.of(subsystem, resources, settings.manager());
                    workers.computeIfAbsent(subsystem.name(), name -> start(name, query))
                            .want(query);
                    unwanted.remove(subsystem.name());
                }
            } catch (BadInputException e) {
                plan.problems().add(subsystem, Problem.of("PortsUnknown", e));
            }
        }
        unwanted.forEach(name -> requireNonNull(workers.remove(name)).close());
    }

    private Worker<PortQuery, List<Port>> start(String name, PortQuery first) {
        return new Worker<>("ports-" + name, (query, _) -> query.run(), first, settings.resync(), onNews);
    }

    @Override
    public void close() {
        workers.values().forEach(Worker::close);
    }
}
