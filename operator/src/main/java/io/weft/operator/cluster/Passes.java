package io.weft.operator.cluster;

import io.weft.crds.source.Resources;
import io.weft.operator.plan.Plan;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;

/// The steps of a pass over all resources, and what lasts from one pass to the next. A pass never waits for the
/// fabric: workers do that, and ask for another pass when they have news.
final class Passes implements AutoCloseable {
    private final Settings settings;
    private final InstantSource clock;
    private final OperatorMetrics metrics;
    private final PortLookups ports;
    private final CdcLinks cdcs;
    private final KeyKeeper keeper;

    Passes(Settings settings, InstantSource clock, OperatorMetrics metrics, Runnable onNews) {
        this.settings = settings;
        this.clock = clock;
        this.metrics = metrics;
        ports = new PortLookups(settings, onNews);
        cdcs = new CdcLinks(settings, metrics, onNews);
        keeper = new KeyKeeper(settings);
    }

    /// Returns how long it is until time alone calls for another pass.
    Duration run(Resources caches, Writes writes) {
        Instant now = clock.instant();
        var resources = new Snapshot(caches);
        var departures = new Departures(resources, writes, now);
        departures.settle();

        Plan plan = Plan.of(resources, settings.manager().nqn(), ports::of);
        departures.shelter(plan);
        var finalizers = new Finalizers(resources, plan, writes);
        finalizers.hold();
        Managers.record(plan, settings.manager().nqn(), writes);
        ports.follow(plan, resources);
        Keys keys = keeper.keep(resources, plan, cdcs, writes, now);
        departures.vanished().forEach(host -> Farewell.start(host, plan, keys));
        cdcs.follow(plan, keys);
        var grants = new HostGrants(resources, plan, keys, writes, now);
        grants.publish();
        new Permits(resources).follow(writes);
        new NodeMarks(resources, grants, writes, now).publish();
        new Statuses(resources, plan, keys, ports, cdcs, settings, writes, now).publish();
        finalizers.release(cdcs, owner -> keeper.discard(owner, resources, writes));

        metrics.observe(resources, plan, cdcs);
        return keys.untilNextRotation(clock.instant())
                .filter(wait -> wait.compareTo(settings.resync()) < 0)
                .orElse(settings.resync());
    }

    @Override
    public void close() {
        ports.close();
        cdcs.close();
    }
}
