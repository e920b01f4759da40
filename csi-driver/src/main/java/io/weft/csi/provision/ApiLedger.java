package io.weft.csi.provision;

import static io.weft.csi.provision.internal.VolumeWatch.NAMESPACE_LABEL;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentSpec;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.grpc.Status;
import io.weft.crds.Condition;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.crds.internal.Grant;
import io.weft.csi.provision.internal.Reference;
import io.weft.csi.rpc.Calls;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// NvmeVolumes in the API server, read past every cache.
public final class ApiLedger implements Ledger {
    private static final Logger log = LoggerFactory.getLogger(ApiLedger.class);
    private static final String POOL_MARK = WeftResource.GROUP + "/pool-in-use";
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

    /// One whole list is in memory at a time, however many subsystems are asked for their room at once.
    @Override
    public synchronized List<Entry> list() {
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
                .filter(attachment -> attaches(attachment, entry))
                .map(attachment -> attachment.getSpec().getNodeName())
                .toList();
    }

    /// A restore can give a PersistentVolume another name, but an attachment is named after the volume's ID.
    private static boolean attaches(VolumeAttachment attachment, Entry entry) {
        VolumeAttachmentSpec spec = attachment.getSpec();
        String handle = entry.spec().handle();
        return entry.name().equals(spec.getSource().getPersistentVolumeName())
                || (handle != null
                        && Grant.of(handle, spec.getNodeName(), Map.of())
                                .name()
                                .equals(attachment.getMetadata().getName()));
    }

    @Override
    public synchronized List<Reference> references() {
        return call(() -> PersistentVolumes.in(client));
    }

    /// Marks the subsystem with its own UID. A backup keeps the mark and a restore changes the UID, so the pool's list
    /// cannot come back unnoticed ahead of the volumes that hold its namespaces.
    @Override
    public Optional<String> doubtAboutPool(NvmeSubsystem subsystem) {
        String uid = subsystem.getMetadata().getUid();
        String mark = subsystem.getMetadata().getAnnotations().get(POOL_MARK);
        if (mark == null) {
            markPool(subsystem.name(), uid);
        }
        return mark == null || mark.equals(uid)
                ? Optional.empty()
                : Optional.of("NvmeSubsystem " + subsystem.name() + " came from a backup, so its pool may hold volumes"
                        + " that have yet to be restored; once all have been, run: kubectl annotate nvmesubsystem "
                        + subsystem.name() + " " + POOL_MARK + "-");
    }

    private void markPool(String name, String uid) {
        // With the UID in it, the patch fails on any other object of the name.
        String patch = client.getKubernetesSerialization()
                .asJson(Map.of("metadata", Map.of("uid", uid, "annotations", Map.of(POOL_MARK, uid))));
        try {
            client.resources(NvmeSubsystem.class).withName(name).patch(PatchContext.of(PatchType.JSON_MERGE), patch);
        } catch (KubernetesClientException e) {
            if (e.getCode() != HttpURLConnection.HTTP_FORBIDDEN) {
                throw Calls.refusal(Status.UNAVAILABLE, "cannot mark NvmeSubsystem " + name + ": " + Calls.describe(e));
            }
            log.warn("A restore of NvmeSubsystem {} would go unnoticed; let the controller patch nvmesubsystems", name);
        }
    }

    @Override
    public void markRestored(Entry entry) {
        var _ = call(() -> Optional.ofNullable(client.resources(NvmeVolume.class)
                        .withName(entry.name())
                        .get())
                .filter(volume -> isRestored(volume)
                        && volume.status().condition(NvmeVolume.RESTORED).isEmpty())
                .map(volume -> report(volume, true)));
    }

    /// Every write is followed by a status, which a restore drops or leaves ahead of the new object's generation.
    private static boolean isRestored(NvmeVolume volume) {
        Long observed = volume.status().observedGeneration();
        return observed == null
                || observed > volume.getMetadata().getGeneration()
                || volume.status().condition(NvmeVolume.RESTORED).isPresent();
    }

    @Override
    public Entry add(String name, Spec spec) {
        return call(() ->
                report(client.resource(labelled(new NvmeVolume(name, spec))).create(), false));
    }

    @Override
    public Entry update(Entry entry, Spec spec) {
        return call(() -> {
            NvmeVolume volume =
                    client.resources(NvmeVolume.class).withName(entry.name()).require();
            volume.getMetadata().setResourceVersion(entry.revision());
            volume.setSpec(spec);
            return report(client.resource(labelled(volume)).update(), false);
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
        Spec spec = volume.getSpec();
        var labels = new HashMap<>(volume.getMetadata().getLabels());
        if (spec.handle() != null) {
            labels.put(NAMESPACE_LABEL, VolumeHandle.parse(spec.handle()).namespaceId());
        }
        if (spec.backend() == NvmeVolume.Backend.AGENT) {
            labels.put(NvmeVolume.AGENT_LABEL, spec.subsystem());
        }
        volume.getMetadata().setLabels(labels);
        return volume;
    }

    /// Shows the spec as conditions.
    private Entry report(NvmeVolume volume, boolean restored) {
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
        if (restored) {
            conditions.add(condition(volume, NvmeVolume.RESTORED, true, "FromBackup", null));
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
                volume.getMetadata().getResourceVersion(),
                isRestored(volume),
                Optional.ofNullable(volume.status().answer()));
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
