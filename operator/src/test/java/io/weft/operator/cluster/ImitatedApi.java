package io.weft.operator.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.fabric8.kubernetes.api.model.Event;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.StatusBuilder;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.weft.crds.source.Resources;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;

/// As much of an API server as a pass needs: UIDs, versions, merge patches and finalizers.
final class ImitatedApi implements Api, Resources {
    private static final KubernetesSerialization JSON = new KubernetesSerialization();
    private static final ObjectMapper TREES = new ObjectMapper();

    final List<Event> events = new ArrayList<>();

    /// Every version that was stored, oldest first.
    final List<HasMetadata> written = new ArrayList<>();

    private final Map<Class<?>, SortedMap<String, HasMetadata>> kinds = new HashMap<>();
    private final InstantSource clock;
    private long version;

    ImitatedApi(InstantSource clock) {
        this.clock = clock;
    }

    /// What a cache would go on showing if its watch stopped now.
    synchronized Resources frozen() {
        var copy = new ImitatedApi(clock);
        kinds.forEach((kind, byName) -> copy.kinds.put(kind, new TreeMap<>(byName)));
        return copy;
    }

    @Override
    public synchronized <T extends HasMetadata> List<T> list(Class<T> kind) {
        return byName(kind).values().stream().map(kind::cast).toList();
    }

    @Override
    public synchronized <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        return Optional.ofNullable(byName(kind).get(name)).map(kind::cast);
    }

    @Override
    public synchronized HasMetadata merge(HasMetadata resource, Map<String, ?> patch) {
        HasMetadata present = present(resource);
        ObjectNode tree = JSON.convertValue(present, ObjectNode.class);
        merge(tree, TREES.valueToTree(patch));
        HasMetadata next = JSON.convertValue(tree, resource.getClass());
        requireSame(present.getMetadata(), next.getMetadata());
        return put(next);
    }

    private static void merge(ObjectNode target, JsonNode patch) {
        patch.forEachEntry((name, value) -> {
            if (value.isNull()) {
                target.remove(name);
            } else if (value.isObject()) {
                merge(target.withObjectProperty(name), value);
            } else {
                target.set(name, value);
            }
        });
    }

    @Override
    public synchronized HasMetadata replaceStatus(HasMetadata resource, Object status) {
        HasMetadata present = present(resource);
        if (!present.getMetadata().getUid().equals(resource.getMetadata().getUid())) {
            throw refusal(422);
        }
        ObjectNode tree = JSON.convertValue(present, ObjectNode.class);
        tree.set("status", JSON.convertValue(status, ObjectNode.class));
        return put(JSON.convertValue(tree, resource.getClass()));
    }

    @Override
    public synchronized HasMetadata store(HasMetadata resource) {
        if (resource instanceof Event event) {
            events.add(event);
            return event;
        }
        HasMetadata next = JSON.clone(resource);
        ObjectMeta metadata = next.getMetadata();
        if (metadata.getResourceVersion() != null) {
            requireSame(present(resource).getMetadata(), metadata);
        } else if (byName(resource.getClass()).containsKey(metadata.getName())) {
            throw refusal(409);
        } else {
            metadata.setUid(UUID.randomUUID().toString());
            metadata.setGeneration(1L);
            metadata.setCreationTimestamp(Conditions.timestamp(clock.instant()));
        }
        return put(next);
    }

    @Override
    public synchronized void delete(HasMetadata resource) {
        if (get(resource.getClass(), resource.getMetadata().getName()).isPresent()) {
            HasMetadata next = JSON.clone(present(resource));
            requireSame(next.getMetadata(), resource.getMetadata());
            next.getMetadata().setDeletionTimestamp(Conditions.timestamp(clock.instant()));
            put(next);
        }
    }

    @Override
    public Optional<Node> node(String name) {
        return get(Node.class, name);
    }

    @Override
    public List<VolumeAttachment> attachments() {
        return list(VolumeAttachment.class);
    }

    /// As a backup holds it: without its status, and whatever else the API server made.
    static HasMetadata saved(HasMetadata resource) {
        ObjectNode tree = JSON.convertValue(resource, ObjectNode.class);
        tree.remove("status");
        tree.withObjectProperty("metadata")
                .remove(List.of("uid", "resourceVersion", "creationTimestamp", "generation"));
        return JSON.convertValue(tree, resource.getClass());
    }

    static <T extends HasMetadata> T parse(String yaml, Class<T> kind) {
        // The line before it keeps YAML's braces from being taken for JSON.
        return JSON.unmarshal("---\n" + yaml, kind);
    }

    private HasMetadata put(HasMetadata next) {
        next.getMetadata().setResourceVersion(String.valueOf(++version));
        if (next.isMarkedForDeletion() && next.getFinalizers().isEmpty()) {
            byName(next.getClass()).remove(next.getMetadata().getName());
        } else {
            byName(next.getClass()).put(next.getMetadata().getName(), next);
        }
        written.add(next);
        return next;
    }

    private HasMetadata present(HasMetadata resource) {
        return get(resource.getClass(), resource.getMetadata().getName()).orElseThrow(() -> refusal(404));
    }

    private static void requireSame(ObjectMeta present, ObjectMeta given) {
        if (!present.getUid().equals(given.getUid())
                || !present.getResourceVersion().equals(given.getResourceVersion())) {
            throw refusal(409);
        }
    }

    private static KubernetesClientException refusal(int code) {
        return new KubernetesClientException(
                new StatusBuilder().withCode(code).withMessage("refused").build());
    }

    private SortedMap<String, HasMetadata> byName(Class<?> kind) {
        return kinds.computeIfAbsent(kind, _ -> new TreeMap<>());
    }
}
