package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.EventBuilder;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.ObjectReferenceBuilder;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.crds.Condition;
import io.weft.crds.Observed;
import io.weft.crds.WeftResource;
import io.weft.crds.source.ApiResources;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One pass's writes to the API server. They are patches that name only what the operator owns, so they never undo an
/// edit or put defaults into a user's spec.
final class Writes {
    private static final Logger log = LoggerFactory.getLogger(Writes.class);
    private static final int IN_FLIGHT = 8;
    private static final Duration CACHE_LAG = Duration.ofSeconds(5);

    private final Api api;
    private final InstantSource clock;
    private final OperatorMetrics metrics;
    private final Map<Class<?>, HasMetadata> newest = new ConcurrentHashMap<>();
    private volatile boolean failed;

    Writes(Api api, InstantSource clock, OperatorMetrics metrics) {
        this.api = api;
        this.clock = clock;
        this.metrics = metrics;
    }

    /// For what must be read before a write, and not from a cache.
    Api api() {
        return api;
    }

    /// Runs `step` for each resource, several at a time. A failure is that resource's alone, and calls for
    /// another pass.
    <T extends HasMetadata> void forEach(Collection<? extends T> resources, Consumer<T> step) {
        try (var pool =
                Executors.newFixedThreadPool(IN_FLIGHT, Thread.ofVirtual().factory())) {
            for (T resource : resources) {
                pool.execute(() -> {
                    try {
                        step.accept(resource);
                    } catch (RuntimeException e) {
                        failed(resource, e);
                    }
                });
            }
        }
    }

    void failed(HasMetadata resource, RuntimeException e) {
        failed = true;
        String name = resource.getKind() + " " + resource.getMetadata().getName();
        if (!(e instanceof KubernetesClientException refusal)) {
            log.error("{} could not be reconciled", name, e);
        } else if (isRace(refusal)) {
            log.debug("{} changed under us; trying again", name);
        } else {
            log.warn("{}: {}", name, describe(refusal));
        }
    }

    static boolean isRace(KubernetesClientException e) {
        return e.getCode() == 404 || e.getCode() == 409;
    }

    static String describe(KubernetesClientException e) {
        return e.getStatus() == null
                ? "the API server does not answer: " + e.getCause()
                : e.getStatus().getMessage();
    }

    boolean anyFailed() {
        return failed;
    }

    /// Replaces the status if it differs, and then records an Event for each condition that is news.
    <T extends Observed> void status(WeftResource<?, T> resource, T status) {
        if (status.equals(resource.getStatus())) {
            return;
        }
        note(api.replaceStatus(resource, status));
        status.conditions().stream()
                .filter(now -> Conditions.isNews(now, resource.status()))
                .forEach(now -> event(resource, now));
    }

    /// Patches the metadata, unless the resource has changed since it was read.
    void metadata(HasMetadata resource, Map<String, ?> metadata) {
        mergeUnlessChanged(resource, metadata, Map.of());
    }

    /// The same, with a patch for other parts as well.
    void mergeUnlessChanged(HasMetadata resource, Map<String, ?> metadata, Map<String, ?> others) {
        var guarded = new HashMap<String, @Nullable Object>(metadata);
        guarded.put("resourceVersion", resource.getMetadata().getResourceVersion());
        var patch = new HashMap<String, @Nullable Object>(others);
        patch.put("metadata", guarded);
        note(api.merge(resource, patch));
    }

    /// Patches the metadata whatever else has changed, unless the name has passed to another resource.
    void merge(HasMetadata resource, Map<String, ?> metadata) {
        var guarded = new HashMap<String, @Nullable Object>(metadata);
        guarded.put("uid", resource.getMetadata().getUid());
        note(api.merge(resource, Map.of("metadata", guarded)));
    }

    /// Null removes the annotation.
    void annotate(HasMetadata resource, String name, @Nullable String value) {
        merge(resource, Map.of("annotations", Collections.<String, @Nullable String>singletonMap(name, value)));
    }

    /// Creates a Secret or, if it has a resource version, replaces that version.
    Secret store(Secret secret) {
        var stored = (Secret) api.store(secret);
        note(stored);
        return stored;
    }

    /// Deletes the resource, unless it has changed since it was read.
    void delete(HasMetadata resource) {
        api.delete(resource);
        metrics.wrote(resource.getKind());
    }

    private void event(HasMetadata resource, Condition condition) {
        String name = resource.getMetadata().getName();
        log.info("{} {}: {}: {}", resource.getKind(), name, condition.reason(), condition.message());
        String now = Conditions.timestamp(clock.instant());
        // Events of cluster-scoped resources live in the default namespace.
        api.store(new EventBuilder()
                .withMetadata(new ObjectMetaBuilder()
                        .withNamespace("default")
                        .withGenerateName(name + "-")
                        .build())
                .withInvolvedObject(new ObjectReferenceBuilder()
                        .withApiVersion(resource.getApiVersion())
                        .withKind(resource.getKind())
                        .withName(name)
                        .withUid(resource.getMetadata().getUid())
                        .build())
                .withType(Conditions.isTrouble(condition) ? "Warning" : "Normal")
                .withReason(condition.reason())
                .withMessage(condition.message())
                .withNewSource("weft-operator", null)
                .withFirstTimestamp(now)
                .withLastTimestamp(now)
                .withCount(1)
                .build());
        metrics.wrote("Event");
    }

    private void note(HasMetadata written) {
        metrics.wrote(written.getKind());
        newest.merge(written.getClass(), written, (one, other) -> version(one) > version(other) ? one : other);
    }

    private static long version(HasMetadata resource) {
        return Long.parseLong(resource.getMetadata().getResourceVersion());
    }

    /// Lets the caches catch up, or the next pass would find the same work still to do.
    void awaitSeenBy(ApiResources caches) {
        Instant deadline = Instant.now().plus(CACHE_LAG);
        while (!newest.values().stream().allMatch(caches::hasSeen)
                && Instant.now().isBefore(deadline)
                && !Thread.currentThread().isInterrupted()) {
            LockSupport.parkNanos(Duration.ofMillis(2).toNanos());
        }
    }
}
