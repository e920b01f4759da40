package io.weft.csi.provision;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.grpc.Status;
import io.weft.crds.Condition;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.csi.rpc.Calls;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/// NvmeVolumes in the API server, read past every cache.
public final class ApiLedger implements Ledger {
    private static final String NAMESPACE_LABEL = WeftResource.GROUP + "/namespace-id";

    private final KubernetesClient client;

    public ApiLedger(KubernetesClient client) {
        this.client = client;
    }

    @Override
    public Optional<Entry> get(String name) {
        return call(() -> Optional.ofNullable(
                        client.resources(NvmeVolume.class).withName(name).get()))
                .map(ApiLedger::entry);
    }

    @Override
    public List<Entry> list() {
        return entries(call(() -> client.resources(NvmeVolume.class).list().getItems()));
    }

    @Override
    public List<Entry> holders(VolumeHandle handle) {
        List<NvmeVolume> labelled = call(() -> client.resources(NvmeVolume.class)
                .withLabel(NAMESPACE_LABEL, handle.namespaceId())
                .list()
                .getItems());
        return entries(labelled).stream().filter(entry -> entry.has(handle)).toList();
    }

    @Override
    public Entry add(String name, Spec spec) {
        return call(() ->
                report(client.resource(labelled(new NvmeVolume(name, spec))).create()));
    }

    @Override
    public Entry update(Entry entry, Spec spec) {
        return call(() -> {
            NvmeVolume volume =
                    client.resources(NvmeVolume.class).withName(entry.name()).require();
            volume.getMetadata().setResourceVersion(entry.revision());
            volume.setSpec(spec);
            return report(client.resource(labelled(volume)).update());
        });
    }

    @Override
    public void remove(Entry entry) {
        var _ = call(() -> client.resources(NvmeVolume.class)
                .withName(entry.name())
                .lockResourceVersion(entry.revision())
                .delete());
    }

    private static NvmeVolume labelled(NvmeVolume volume) {
        String handle = volume.getSpec().handle();
        if (handle != null) {
            var labels = new HashMap<>(volume.getMetadata().getLabels());
            labels.put(NAMESPACE_LABEL, VolumeHandle.parse(handle).namespaceId());
            volume.getMetadata().setLabels(labels);
        }
        return volume;
    }

    /// Shows the phase as the Ready condition that every kind has.
    private Entry report(NvmeVolume volume) {
        Long generation = volume.getMetadata().getGeneration();
        String reason = switch (volume.getSpec().phase()) {
            case CREATING -> "Creating";
            case READY -> "Provisioned";
            case DELETING -> "Deleting";
        };
        String since = volume.status()
                .condition(Condition.READY)
                .filter(before -> before.reason().equals(reason))
                .map(Condition::lastTransitionTime)
                .orElseGet(() -> Instant.now().truncatedTo(ChronoUnit.SECONDS).toString());
        String holds = entry(volume).isReady() ? "True" : "False";
        volume.setStatus(new NvmeVolume.Status(
                generation, List.of(new Condition(Condition.READY, holds, reason, null, since, generation))));
        return entry(client.resource(volume).updateStatus());
    }

    private static List<Entry> entries(List<NvmeVolume> volumes) {
        return volumes.stream()
                .map(ApiLedger::entry)
                .sorted(Comparator.comparing(Entry::name))
                .toList();
    }

    private static Entry entry(NvmeVolume volume) {
        return new Entry(
                volume.name(),
                volume.getSpec(),
                Instant.parse(volume.getMetadata().getCreationTimestamp()),
                volume.getMetadata().getResourceVersion());
    }

    /// Both codes tell the caller that the outcome is open, so that it tries again.
    private static <T> T call(Supplier<T> request) {
        try {
            return request.get();
        } catch (KubernetesClientException e) {
            throw e.getCode() == HttpURLConnection.HTTP_CONFLICT
                    ? Calls.refusal(Status.ABORTED, "another controller is at work on the NvmeVolume")
                    : Calls.refusal(Status.UNAVAILABLE, "cannot keep the NvmeVolume: " + Calls.describe(e));
        }
    }
}
