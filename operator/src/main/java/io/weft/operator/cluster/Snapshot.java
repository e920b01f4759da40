package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.source.Resources;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;

/// A view in which each kind stays as it was when first read, so that the steps of one pass agree with each other.
final class Snapshot implements Resources {
    private final Resources live;
    private final Map<Class<?>, SortedMap<String, HasMetadata>> kinds = new ConcurrentHashMap<>();

    Snapshot(Resources live) {
        this.live = live;
    }

    @Override
    public <T extends HasMetadata> List<T> list(Class<T> kind) {
        return byName(kind).values().stream().map(kind::cast).toList();
    }

    @Override
    public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        return Optional.ofNullable(byName(kind).get(name)).map(kind::cast);
    }

    <T extends HasMetadata> List<T> startingWith(Class<T> kind, String prefix) {
        return byName(kind).subMap(prefix, prefix + Character.MAX_VALUE).values().stream()
                .map(kind::cast)
                .toList();
    }

    /// Takes a resource out of the view.
    void hide(HasMetadata resource) {
        byName(resource.getClass()).remove(resource.getMetadata().getName());
    }

    private SortedMap<String, HasMetadata> byName(Class<? extends HasMetadata> kind) {
        return kinds.computeIfAbsent(kind, _ -> {
            var byName = new ConcurrentSkipListMap<String, HasMetadata>();
            live.list(kind)
                    .forEach(resource -> byName.put(resource.getMetadata().getName(), resource));
            return byName;
        });
    }
}
