package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNull;

import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.wire.Refusals;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/// A [CdcLink] for every endpoint, each at its own pace, and what they have achieved between them.
final class CdcLinks implements AutoCloseable {
    private static final String UNREACHABLE = "CdcUnreachable";

    private final Settings settings;
    private final OperatorMetrics metrics;
    private final Runnable onNews;
    private final Map<String, Map<Endpoint, Worker<CdcLink.Wanted, CdcLink.Synced>>> links = new ConcurrentHashMap<>();

    CdcLinks(Settings settings, OperatorMetrics metrics, Runnable onNews) {
        this.settings = settings;
        this.metrics = metrics;
        this.onNews = onNews;
    }

    void follow(Plan plan, Keys keys) {
        var before = new HashMap<>(links);
        links.keySet().retainAll(plan.fabrics().keySet());
        for (DiscoveryController controller : plan.controllers()) {
            var wanted = new CdcLink.Wanted(plan.fabricOf(controller), keys.ways(controller, settings.manager()));
            var workers = new LinkedHashMap<Endpoint, Worker<CdcLink.Wanted, CdcLink.Synced>>();
            for (Endpoint endpoint : controller.endpoints()) {
                var worker = workersOf(controller.name()).get(endpoint);
                if (worker == null) {
                    var link = new CdcLink(
                            endpoint, controller.name(), settings.manager().nqn(), metrics);
                    worker = new Worker<>("cdc-" + endpoint.authority(), link, wanted, settings.resync(), onNews);
                }
                worker.want(wanted);
                workers.put(endpoint, worker);
            }
            links.put(controller.name(), workers);
        }
        before.forEach((controller, workers) -> workers.forEach((endpoint, worker) -> {
            if (!workersOf(controller).containsKey(endpoint)) {
                worker.close();
            }
        }));
    }

    private Map<Endpoint, Worker<CdcLink.Wanted, CdcLink.Synced>> workersOf(String controller) {
        return links.getOrDefault(controller, Map.of());
    }

    /// What the link to one CDC last achieved. Empty if it is down or has yet to answer.
    Optional<CdcLink.Synced> last(String controller, Endpoint endpoint) {
        return Optional.ofNullable(workersOf(controller).get(endpoint))
                .flatMap(Worker::last)
                .map(Worker.Outcome::result);
    }

    /// Whether every CDC of the controller has been told the newest plan.
    boolean isInLine(String controller) {
        return workersOf(controller).values().stream()
                .allMatch(worker -> worker.current().map(Worker.Outcome::result).isPresent());
    }

    Verdict onController(DiscoveryController controller) {
        var workers = workersOf(controller.name());
        var failures = new ArrayList<String>();
        for (var link : workers.entrySet()) {
            var outcome = link.getValue().last().orElse(null);
            if (outcome == null) {
                return Verdict.PENDING;
            }
            if (outcome.result() == null) {
                String endpoint = link.getKey().toString();
                failures.add(
                        outcome.failure().contains(endpoint) ? outcome.failure() : endpoint + ": " + outcome.failure());
            }
        }
        if (failures.isEmpty()) {
            return new Verdict.Holds("Connected", "every CDC is connected");
        }
        return new Verdict.Fails(new Problem(
                failures.size() == workers.size() ? UNREACHABLE : "Degraded",
                "%d of %d CDCs cannot be told of changes: %s"
                        .formatted(failures.size(), workers.size(), String.join("; ", failures))));
    }

    Verdict onZone(Zone zone, DesiredFabric desired) {
        return verdict(
                zone,
                zone.getSpec().discoveryController(),
                desired,
                fabric -> fabric.zones().get(zone.name()),
                refusals -> refusals.zones().get(zone.name()));
    }

    Verdict onSubsystem(NvmeSubsystem subsystem, String controller, DesiredFabric desired) {
        Nqn nqn = subsystem.nqn();
        return verdict(
                subsystem,
                controller,
                desired,
                fabric -> fabric.ports().get(nqn),
                refusals -> refusals.subsystems().get(nqn));
    }

    /// A resource is applied once every CDC that answers has it. CDCs that are down are the controller's trouble:
    /// they do not turn a thousand zones that work into a thousand warnings.
    private Verdict verdict(
            WeftResource<?, ?> resource,
            String controller,
            DesiredFabric desired,
            Function<DesiredFabric, @Nullable Object> part,
            Function<Refusals, @Nullable String> refusalOf) {
        boolean applied = false;
        for (var link : workersOf(controller).entrySet()) {
            var outcome = link.getValue().last().orElse(null);
            if (outcome != null && outcome.result() == null) {
                continue;
            }
            if (outcome == null || !Objects.equals(part.apply(outcome.input().fabric()), part.apply(desired))) {
                return Verdict.PENDING;
            }
            String refusal = refusalOf.apply(requireNonNull(outcome.result()).refusals());
            if (refusal != null) {
                return new Verdict.Fails(new Problem("Refused", link.getKey() + ": " + refusal));
            }
            applied = true;
        }
        if (applied) {
            return new Verdict.Holds("Applied", "every CDC that answers has it");
        }
        boolean appliedBefore = resource.status()
                .condition(Condition.READY)
                .filter(ready -> ready.holds()
                        && Objects.equals(
                                ready.observedGeneration(),
                                resource.getMetadata().getGeneration()))
                .isPresent();
        return appliedBefore
                ? Verdict.PENDING
                : new Verdict.Fails(
                        new Problem(UNREACHABLE, "no CDC answers; see DiscoveryController " + quote(controller)));
    }

    @Override
    public void close() {
        links.values().forEach(workers -> workers.values().forEach(Worker::close));
    }
}
