package io.weft.csi.provision;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentSpec;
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
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/// NvmeVolumes in the API server, read past every cache.
public final class ApiLedger implements Ledger {
    private static final String NAMESPACE_LABEL = WeftResource.GROUP + "/namespace-id";
    private static final String FENCED = "Fenced";
    private static final String NOT_FENCED =
            "the namespace has no reservations that hold on every port, so a node that is cut off could go on"
                    + " writing after the volume has moved; enable them on the target";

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
    public List<String> nodesUsing(Entry entry) {
        return call(() -> client.storage().v1().volumeAttachments().list().getItems()).stream()
                .map(VolumeAttachment::getSpec)
                .filter(attachment -> entry.name().equals(attachment.getSource().getPersistentVolumeName()))
                .map(VolumeAttachmentSpec::getNodeName)
                .toList();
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

    /// Shows the spec as conditions.
    private Entry report(NvmeVolume volume) {
        Spec spec = volume.getSpec();
        var conditions = new ArrayList<Condition>();
        conditions.add(
                switch (spec.phase()) {
                    case CREATING -> condition(volume, Condition.READY, false, "Creating", null);
                    case READY -> condition(volume, Condition.READY, true, "Provisioned", null);
                    case DELETING -> condition(volume, Condition.READY, false, "Deleting", null);
                });
        if (spec.reservations() != null) {
            conditions.add(
                    spec.reservations()
                            ? condition(volume, FENCED, true, "Reservations", null)
                            : condition(volume, FENCED, false, "NoReservations", NOT_FENCED));
        }
        volume.setStatus(new NvmeVolume.Status(volume.getMetadata().getGeneration(), conditions));
        return entry(client.resource(volume).updateStatus());
    }

    private static Condition condition(
            NvmeVolume volume, String type, boolean holds, String reason, @Nullable String message) {
        String since = volume.status()
                .condition(type)
                .filter(before -> before.reason().equals(reason))
                .map(Condition::lastTransitionTime)
                .orElseGet(() -> Instant.now().truncatedTo(ChronoUnit.SECONDS).toString());
        return new Condition(
                type,
                holds ? "True" : "False",
                reason,
                message,
                since,
                volume.getMetadata().getGeneration());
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
