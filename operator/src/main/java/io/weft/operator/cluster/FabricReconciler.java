package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Namespace;
import io.javaoperatorsdk.operator.api.config.informer.Field;
import io.javaoperatorsdk.operator.api.config.informer.Informer;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.ControllerConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.weft.crds.source.ApiResources;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Reconciles all of Weft's resources in one pass. A node's label can change every zone, and a zone every host's
/// keys, so a reconciler for each object would redo the same sums a thousand times over and race with its neighbours.
///
/// The SDK wants one object to stand for that work, and `kube-system` is the one that every cluster has. Nothing is
/// written to it.
@ControllerConfiguration(
        name = "fabric",
        informer = @Informer(fieldSelector = @Field(path = "metadata.name", value = FabricReconciler.CLUSTER)))
final class FabricReconciler implements Reconciler<Namespace>, AutoCloseable {
    static final String CLUSTER = "kube-system";

    private static final Duration RETRY = Duration.ofSeconds(2);
    private static final Duration STUCK = Duration.ofMinutes(10);

    private final Api api;
    private final ApiResources caches;
    private final InstantSource clock;
    private final OperatorMetrics metrics;
    private final Trigger<Namespace> trigger = new Trigger<>();
    private final Passes passes;
    private volatile @Nullable Instant busySince;

    FabricReconciler(Api api, ApiResources caches, Settings settings, InstantSource clock, OperatorMetrics metrics) {
        this.api = api;
        this.caches = caches;
        this.clock = clock;
        this.metrics = metrics;
        Runnable onChange = () -> trigger.fire(CLUSTER);
        passes = new Passes(settings, clock, metrics, onChange);
        caches.onChange(onChange);
    }

    @Override
    public List<EventSource<?, Namespace>> prepareEventSources(EventSourceContext<Namespace> context) {
        return List.of(trigger);
    }

    @Override
    public UpdateControl<Namespace> reconcile(Namespace cluster, Context<Namespace> context) {
        Instant start = clock.instant();
        busySince = start;
        var writes = new Writes(api, clock, metrics);
        boolean complete = false;
        try {
            Duration untilDue = passes.run(caches, writes);
            complete = !writes.anyFailed();
            return UpdateControl.<Namespace>noUpdate().rescheduleAfter(complete ? untilDue : RETRY);
        } finally {
            writes.awaitSeenBy(caches);
            metrics.passed(Duration.between(start, clock.instant()), complete);
            busySince = null;
        }
    }

    /// False once a pass has hung.
    boolean isMoving() {
        Instant since = busySince;
        return since == null || since.plus(STUCK).isAfter(clock.instant());
    }

    @Override
    public void close() {
        passes.close();
    }
}
