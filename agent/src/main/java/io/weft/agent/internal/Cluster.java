package io.weft.agent.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Informable;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.weft.crds.AgentStatus;
import io.weft.crds.Condition;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.WeftResource;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import java.net.HttpURLConnection;
import java.util.Base64;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// What the agent sees of the API server, and says to it. It starts without the server, and keeps trying.
final class Cluster implements AutoCloseable {
    /// The most Secrets that a subsystem's keys may be spread over. The agent's role names each.
    static final int KEY_SECRETS = 256;

    private static final Logger log = LoggerFactory.getLogger(Cluster.class);
    private static final String SPREAD = WeftResource.GROUP + "/target-secrets";

    private final KubernetesClient client = new KubernetesClientBuilder()
            .withConfig(new ConfigBuilder().withRequestRetryBackoffLimit(0).build())
            .build();
    private final List<SharedIndexInformer<?>> informers = new CopyOnWriteArrayList<>();
    private final Map<String, SharedIndexInformer<Secret>> secrets = new HashMap<>();
    private final String name;
    private final String namespace;
    private final Runnable changed;
    private final SharedIndexInformer<NvmeSubsystem> subsystem;
    private final SharedIndexInformer<NvmeVolume> records;

    /// The resource version at which each record was answered, until the watch brings a later one.
    private final Map<String, String> answered = new HashMap<>();

    Cluster(String name, String namespace, Runnable changed) {
        this.name = name;
        this.namespace = namespace;
        this.changed = changed;
        subsystem = watch(client.resources(NvmeSubsystem.class).withName(name));
        records = watch(client.resources(NvmeVolume.class).withLabel(NvmeVolume.AGENT_LABEL, name));
    }

    static String keysName(String subsystem, int index) {
        return "weft-subsystem-" + subsystem + "-keys" + (index == 0 ? "" : "-" + index);
    }

    static String ringName(String subsystem) {
        return "weft-subsystem-" + subsystem + "-ring";
    }

    private <T extends HasMetadata> SharedIndexInformer<T> watch(Informable<T> source) {
        SharedIndexInformer<T> informer = source.runnableInformer(0);
        informer.exceptionHandler((_, failure) -> {
            log.warn(
                    "Cannot watch {}, and will try again: {}",
                    informer.getApiTypeClass().getSimpleName(),
                    Calls.describe(failure));
            return true;
        });
        informer.addEventHandler(new ResourceEventHandler<>() {
            @Override
            public void onAdd(T added) {
                changed.run();
            }

            @Override
            public void onUpdate(T before, T after) {
                changed.run();
            }

            @Override
            public void onDelete(T deleted, boolean finalStateUnknown) {
                changed.run();
            }
        });
        informers.add(informer);
        informer.start().thenRun(changed);
        return informer;
    }

    boolean isConnected() {
        return informers.stream().allMatch(SharedIndexInformer::isWatching);
    }

    Optional<NvmeSubsystem> subsystem() {
        return subsystem.getStore().list().stream().findAny();
    }

    /// Empty while any of its Secrets is unknown, which is not the same as having no hosts.
    Optional<Fabric> fabric(NvmeSubsystem wanted, boolean withRing) {
        String spread =
                wanted.getMetadata().getAnnotations().getOrDefault(SPREAD, "1").strip();
        int count = spread.matches("[0-9]{1,3}") ? Integer.parseInt(spread) : 0;
        if (count < 1 || count > KEY_SECRETS) {
            throw new BadInputException("the annotation " + SPREAD + " must be a number from 1 to " + KEY_SECRETS);
        }
        IntStream.range(0, count).forEach(index -> secret(keysName(name, index)));
        Optional<Map<String, String>> ring = withRing ? secret(ringName(name)) : Optional.empty();
        if (!secrets.values().stream().allMatch(SharedIndexInformer::hasSynced)
                || secret(keysName(name, 0)).isEmpty()
                || withRing != ring.isPresent()) {
            return Optional.empty();
        }
        var keys = new HashMap<String, String>();
        IntStream.range(0, KEY_SECRETS)
                .mapToObj(index -> keysName(name, index))
                .filter(secrets::containsKey)
                .forEach(part -> secret(part).ifPresent(keys::putAll));
        return Optional.of(Fabric.of(wanted, keys, ring));
    }

    /// Changes whenever the subsystem or one of its Secrets does.
    List<String> fabricVersion() {
        return Stream.concat(Stream.of(subsystem), secrets.values().stream())
                .flatMap(informer -> Stream.concat(
                        Stream.of(String.valueOf(informer.hasSynced())),
                        informer.getStore().list().stream()
                                .map(it -> it.getMetadata().getResourceVersion())))
                .toList();
    }

    private Optional<Map<String, String>> secret(String secretName) {
        return secrets
                .computeIfAbsent(
                        secretName,
                        _ -> watch(client.secrets().inNamespace(namespace).withName(secretName)))
                .getStore()
                .list()
                .stream()
                .findAny()
                .map(secret -> secret.getData().entrySet().stream()
                        .collect(Collectors.toMap(
                                Map.Entry::getKey,
                                entry -> new String(Base64.getDecoder().decode(entry.getValue()), UTF_8))));
    }

    /// The record that has waited longest for an answer.
    Optional<NvmeVolume> nextRequest() {
        List<NvmeVolume> asking = records.getStore().list().stream()
                .filter(record -> record.getSpec().subsystem().equals(name) && Subsystem.asks(record))
                .toList();
        answered.keySet().retainAll(asking.stream().map(NvmeVolume::name).collect(Collectors.toSet()));
        return asking.stream()
                .filter(record -> !record.getMetadata().getResourceVersion().equals(answered.get(record.name())))
                .min(Comparator.comparingLong(
                        record -> Long.parseLong(record.getMetadata().getResourceVersion())));
    }

    /// An answer to a record that has changed since is dropped.
    void answer(NvmeVolume record, NvmeVolume.Answer answer) {
        String version = record.getMetadata().getResourceVersion();
        var patch = Map.of("metadata", Map.of("resourceVersion", version), "status", Map.of("answer", answer));
        try {
            client.resource(record).subresource("status").patch(PatchContext.of(PatchType.JSON_MERGE), json(patch));
        } catch (KubernetesClientException e) {
            if (e.getCode() != HttpURLConnection.HTTP_CONFLICT && e.getCode() != HttpURLConnection.HTTP_NOT_FOUND) {
                throw e;
            }
        }
        answered.put(record.name(), version);
    }

    /// Writes the agent's part of the subsystem's status, if that differs, and leaves the operator's alone.
    void report(NvmeSubsystem current, Optional<AgentStatus> server, List<Condition> conditions) {
        NvmeSubsystem.Status stored = current.status();
        AgentStatus agent = server.orElse(stored.agent());
        if (Objects.equals(agent, stored.agent()) && stored.conditions().containsAll(conditions)) {
            return;
        }
        var applied = Map.of(
                "apiVersion", current.getApiVersion(),
                "kind", current.getKind(),
                "metadata", Map.of("name", name),
                "status", new NvmeSubsystem.Status(null, conditions, List.of(), null, agent));
        PatchContext context = PatchContext.of(PatchType.SERVER_SIDE_APPLY);
        context.setFieldManager("weft-agent");
        context.setForce(true);
        client.resource(current).subresource("status").patch(context, json(applied));
    }

    private String json(Object value) {
        return client.getKubernetesSerialization().asJson(value);
    }

    @Override
    public void close() {
        informers.forEach(SharedIndexInformer::close);
        client.close();
    }
}
