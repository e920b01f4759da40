package io.weft.crds.source;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Informable;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.fabric8.kubernetes.client.informers.cache.BasicItemStore;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import io.weft.crds.internal.Nodes;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Resources cached from the API server. It holds only what it was told to watch, so that a caller needs no more
/// rights than it uses; each `watch` returns once that kind has been listed.
public final class ApiResources implements LiveResources {
    private static final Logger log = LoggerFactory.getLogger(ApiResources.class);
    private static final long TRIMMED_PAGE = 50;

    private final KubernetesClient client;
    private final Map<Class<?>, Watched> watched = new ConcurrentHashMap<>();
    private final List<Runnable> listeners = new CopyOnWriteArrayList<>();

    /// @param ahead by name, what was read directly and the watch has yet to bring
    private record Watched(
            SharedIndexInformer<? extends HasMetadata> informer, String keyPrefix, Map<String, HasMetadata> ahead) {
        HasMetadata newest(HasMetadata cached) {
            HasMetadata direct = ahead.computeIfPresent(
                    cached.getMetadata().getName(), (_, read) -> version(read) > version(cached) ? read : null);
            return requireNonNullElse(direct, cached);
        }
    }

    public ApiResources(KubernetesClient client) {
        this.client = client;
    }

    /// Watches a cluster-scoped kind.
    public <T extends HasMetadata> ApiResources watch(Class<T> kind) {
        return start(kind, client.resources(kind), "");
    }

    /// Watches one object of a cluster-scoped kind, which need not exist yet.
    public <T extends HasMetadata> ApiResources watch(Class<T> kind, String name) {
        return start(kind, client.resources(kind).withName(name), "");
    }

    /// Watches a cluster-scoped kind, and keeps only what `trim` leaves of each object, which must include its name and
    /// resource version. No more than a few whole objects are in memory at a time.
    public <T extends HasMetadata> ApiResources watchTrimmed(Class<T> kind, UnaryOperator<T> trim) {
        return start(kind, trimmed(client.resources(kind), trim), "");
    }

    private static <T extends HasMetadata> SharedIndexInformer<T> trimmed(Informable<T> source, UnaryOperator<T> trim) {
        SharedIndexInformer<T> informer = source.withLimit(TRIMMED_PAGE).runnableInformer(0);
        informer.itemStore(new BasicItemStore<>(Cache::metaNamespaceKeyFunc) {
            @Override
            public T put(String key, T whole) {
                return super.put(key, trim.apply(whole));
            }
        });
        return informer;
    }

    /// Their managed fields are left out. An update without any keeps those that the API server has.
    public ApiResources watchSecrets(String namespace) {
        UnaryOperator<Secret> trim = secret -> {
            secret.getMetadata().setManagedFields(List.of());
            return secret;
        };
        return start(Secret.class, trimmed(client.secrets().inNamespace(namespace), trim), namespace + "/");
    }

    private <T extends HasMetadata> ApiResources start(Class<T> kind, Informable<T> source, String keyPrefix) {
        return start(kind, source.runnableInformer(0), keyPrefix);
    }

    private <T extends HasMetadata> ApiResources start(
            Class<T> kind, SharedIndexInformer<T> informer, String keyPrefix) {
        // A failure at the start is the caller's to report. After that, never give up.
        informer.exceptionHandler((started, failure) -> {
            if (started) {
                log.warn("{}; trying again", describe(kind, failure));
            }
            return started;
        });
        informer.addEventHandler(new Notifier<>());
        watched.put(kind, new Watched(informer, keyPrefix, new ConcurrentHashMap<>()));
        try {
            informer.run();
        } catch (KubernetesClientException e) {
            close();
            throw new KubernetesClientException(describe(kind, e), e);
        }
        return this;
    }

    private String describe(Class<?> kind, Throwable failure) {
        int code = failure instanceof KubernetesClientException answer ? answer.getCode() : 0;
        String advice = switch (code) {
            case 401, 403 -> "access is denied; check the credentials and their RBAC rules";
            case 404 -> "the kind is unknown; install Weft's custom resource definitions";
            default -> "the API server does not answer (" + requireNonNullElse(failure.getCause(), failure) + ")";
        };
        return "cannot list " + HasMetadata.getPlural(kind) + " at " + client.getMasterUrl() + ": " + advice;
    }

    @Override
    public <T extends HasMetadata> List<T> list(Class<T> kind) {
        Watched cache = watched(kind);
        return cache.informer().getStore().list().stream()
                .map(cache::newest)
                .map(kind::cast)
                .sorted(Comparator.comparing(resource -> resource.getMetadata().getName()))
                .toList();
    }

    @Override
    public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        Watched cache = watched(kind);
        return Optional.ofNullable(cache.informer().getStore().getByKey(cache.keyPrefix() + name))
                .map(cache::newest)
                .map(kind::cast);
    }

    /// A watch can lag, or be dead without knowing it. Only changes to a cluster-scoped resource are read in this way:
    /// its coming and going are left to the watch.
    @Override
    public void refresh(Class<? extends HasMetadata> kind, String name) {
        try {
            HasMetadata read = client.resources(kind).withName(name).get();
            if (read != null) {
                watched(kind).ahead().merge(name, read, (one, other) -> version(one) > version(other) ? one : other);
            }
        } catch (KubernetesClientException e) {
            log.debug("keeping {} {} as it is cached: {}", kind.getSimpleName(), name, e.getMessage());
        }
    }

    private static long version(HasMetadata resource) {
        return Long.parseLong(resource.getMetadata().getResourceVersion());
    }

    /// Whether the cache has seen the write that returned `written`.
    public boolean hasSeen(HasMetadata written) {
        String seen = watched(written.getClass()).informer().lastSyncResourceVersion();
        return Long.parseLong(seen) >= version(written);
    }

    /// Whether every watch is connected.
    public boolean isCurrent() {
        return watched.values().stream().allMatch(cache -> cache.informer().isWatching());
    }

    private Watched watched(Class<?> kind) {
        return requireNonNull(watched.get(kind), () -> kind.getSimpleName() + " is not watched");
    }

    @Override
    public void onChange(Runnable listener) {
        listeners.add(listener);
    }

    @Override
    public void close() {
        watched.values().forEach(cache -> cache.informer().close());
    }

    private final class Notifier<T> implements ResourceEventHandler<T> {
        @Override
        public void onAdd(T added) {
            listeners.forEach(Runnable::run);
        }

        @Override
        public void onUpdate(T before, T after) {
            if (!(before instanceof Node old && after instanceof Node node && Nodes.isHeartbeat(old, node))) {
                listeners.forEach(Runnable::run);
            }
        }

        @Override
        public void onDelete(T deleted, boolean finalStateUnknown) {
            listeners.forEach(Runnable::run);
        }
    }
}
