package io.weft.operator.cluster;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.weft.crds.Condition;
import io.weft.crds.KeyOwner;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Resources;
import io.weft.operator.plan.Plan;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;

/// What the operator shows to Prometheus. docs/operator.md lists the names.
final class OperatorMetrics {
    private final MeterRegistry registry;
    private final MultiGauge notReady;
    private final MultiGauge cdcUp;
    private final MultiGauge keyGeneration;
    private final MultiGauge keysCurrent;
    private final MultiGauge laggingHosts;

    OperatorMetrics(MeterRegistry registry) {
        this.registry = registry;
        notReady = gauge("not.ready", "Resources whose Ready condition is False");
        cdcUp = gauge("cdc.up", "Whether the last attempt to bring a CDC in line reached it");
        keyGeneration = gauge("key.generation", "The newest generation of a key");
        keysCurrent = gauge("keys.current", "Whether the key in the Secret is the only one accepted");
        laggingHosts = gauge("lagging.hosts", "Hosts that keep an old key from being retired");
    }

    private MultiGauge gauge(String name, String description) {
        return MultiGauge.builder("weft.operator." + name)
                .description(description)
                .register(registry);
    }

    void passed(Duration took, boolean complete) {
        Timer.builder("weft.operator.reconcile")
                .description("Passes over all resources")
                .tag("result", complete ? "success" : "retry")
                .serviceLevelObjectives(
                        Duration.ofMillis(10), Duration.ofMillis(100), Duration.ofSeconds(1), Duration.ofSeconds(10))
                .register(registry)
                .record(took);
    }

    void wrote(String kind) {
        registry.counter("weft.operator.writes", "kind", kind).increment();
    }

    void sent(int changes) {
        registry.counter("weft.operator.cdc.changes").increment(changes);
    }

    void observe(Resources resources, Plan plan, CdcLinks cdcs) {
        notReady.register(
                WeftResource.KINDS.stream()
                        .map(kind -> MultiGauge.Row.of(
                                Tags.of("kind", kind.getSimpleName()),
                                resources.list(kind).stream()
                                        .filter(resource -> fails(resource, Condition.READY))
                                        .count()))
                        .toList(),
                true);
        cdcUp.register(
                plan.controllers().stream()
                        .flatMap(controller -> controller.endpoints().stream()
                                .map(endpoint -> MultiGauge.Row.of(
                                        Tags.of("controller", controller.name(), "endpoint", endpoint.authority()),
                                        cdcs.last(controller.name(), endpoint).isPresent() ? 1 : 0)))
                        .toList(),
                true);
        List<KeyOwner> owners = plan.keyOwners().stream()
                .filter(owner -> owner.keyStatus().isPresent())
                .toList();
        show(keyGeneration, owners, owner -> owner.keyStatus().orElseThrow().generation());
        show(
                laggingHosts,
                owners,
                owner -> owner.keyStatus().orElseThrow().laggingHosts().size());
        show(keysCurrent, owners, owner -> fails((WeftResource<?, ?>) owner, Condition.KEYS_CURRENT) ? 0 : 1);
    }

    private static void show(MultiGauge gauge, List<KeyOwner> owners, Function<KeyOwner, Number> value) {
        gauge.register(
                owners.stream()
                        .map(owner -> MultiGauge.Row.of(
                                Tags.of(
                                        "kind",
                                        owner.getKind(),
                                        "name",
                                        owner.ref().name()),
                                value.apply(owner)))
                        .toList(),
                true);
    }

    private static boolean fails(WeftResource<?, ?> resource, String type) {
        return resource.status()
                .condition(type)
                .filter(condition -> !condition.holds())
                .isPresent();
    }
}
