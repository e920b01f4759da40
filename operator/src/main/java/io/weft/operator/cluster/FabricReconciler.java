package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.config.informer.Field;
import io.javaoperatorsdk.operator.api.config.informer.Informer;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.ControllerConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.weft.crds.source.ApiResources;
import io.weft.crds.source.Resources;
import io.weft.operator.plan.Plan;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Reconciles all of Weft's resources in one pass. A node's label can change every zone, and a zone every host's
/// keys, so a reconciler for each object would redo the same sums a thousand times over and race with its neighbours.
///
/// The SDK wants one object to stand for that work, and `kube-system` is the one that every cluster has. Nothing is
/// written to it. A pass never waits for the fabric: workers do that, and ask for another pass when they have news.
@ControllerConfiguration(
        name = "fabric",
        informer = @Informer(fieldSelector = @Field(path = "metadata.name", value = FabricReconciler.CLUSTER)))
final class FabricReconciler implements Reconciler<Namespace>, AutoCloseable {
    static final String CLUSTER = "kube-system";

    private static final Duration RETRY = Duration.ofSeconds(2);
    private static final Duration STUCK = Duration.ofMinutes(10);

    private final KubernetesClient client;
    private final ApiResources caches;
    private final Settings settings;
    private final OperatorMetrics metrics;
    private final Trigger<Namespace> trigger = new Trigger<>();
    private final PortLookups ports;
    private final CdcLinks cdcs;
    private final KeyKeeper keeper;
    private volatile @Nullable Instant busySince;

    FabricReconciler(KubernetesClient client, ApiResources caches, Settings settings, OperatorMetrics metrics) {
        this.client = client;
        this.caches = caches;
        this.settings = settings;
        this.metrics = metrics;
        Runnable onChange = () -> trigger.fire(CLUSTER);
        ports = new PortLookups(settings, onChange);
        cdcs = new CdcLinks(settings, metrics, onChange);
        keeper = new KeyKeeper(settings);
        caches.onChange(onChange);
    }

    @Override
    public List<EventSource<?, Namespace>> prepareEventSources(EventSourceContext<Namespace> context) {
        return List.of(trigger);
    }

    @Override
    public UpdateControl<Namespace> reconcile(Namespace cluster, Context<Namespace> context) {
        Instant start = Instant.now();
        busySince = start;
        var writes = new Writes(client, metrics);
        boolean complete = false;
        try {
            Duration untilDue = pass(new Snapshot(caches), writes);
            complete = !writes.anyFailed();
            return UpdateControl.<Namespace>noUpdate().rescheduleAfter(complete ? untilDue : RETRY);
        } finally {
            writes.awaitSeenBy(caches);
            metrics.passed(Duration.between(start, Instant.now()), complete);
            busySince = null;
        }
    }

    /// Returns how long it is until time alone calls for another pass.
    private Duration pass(Resources resources, Writes writes) {
        Plan plan = Plan.of(resources, settings.manager().nqn(), ports::of);
        var finalizers = new Finalizers(resources, plan, writes);

        finalizers.hold();
        ports.follow(plan, resources);
        Keys keys = keeper.keep(resources, plan, cdcs, writes);
        cdcs.follow(plan, keys);
        new HostGrants(resources, plan, keys, writes).publish();
        new Statuses(resources, plan, keys, ports, cdcs, settings, writes).publish();
        finalizers.release(cdcs);

        metrics.observe(resources, plan, cdcs);
        return keys.untilNextRotation()
                .filter(wait -> wait.compareTo(settings.resync()) < 0)
                .orElse(settings.resync());
    }

    /// False once a pass has hung.
    boolean isMoving() {
        Instant since = busySince;
        return since == null || since.plus(STUCK).isAfter(Instant.now());
    }

    @Override
    public void close() {
        ports.close();
        cdcs.close();
    }
}
