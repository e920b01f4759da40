package io.weft.operator.cluster;

import static io.weft.crds.internal.Attaching.isAttached;
import static io.weft.crds.internal.Attaching.volumeOf;
import static io.weft.nvme.text.Printable.quote;

import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.PersistentVolumeSpec;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.ControllerConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.micrometer.core.instrument.MeterRegistry;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.Grant;
import io.weft.crds.internal.Permit;
import io.weft.crds.source.LiveResources;
import io.weft.crds.source.Resources;
import io.weft.operator.plan.Volumes;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/// Decides on VolumeAttachments. Without access control it answers them too, and nothing is left to do at a detach.
/// With it, a yes is a [Permit], and the CSI controller answers once the target knows. A yes is never taken back.
/// Kubernetes shows a refusal as an Event on the pod.
@ControllerConfiguration(name = "attachments")
final class AttachmentReconciler implements Reconciler<VolumeAttachment> {
    private static final Duration RIVAL_POLL = Duration.ofSeconds(2);

    private final Resources resources;
    private final MeterRegistry metrics;
    private final Trigger<VolumeAttachment> trigger = new Trigger<>();
    private final Set<String> waiting = ConcurrentHashMap.newKeySet();

    AttachmentReconciler(LiveResources resources, MeterRegistry metrics) {
        this.resources = resources;
        this.metrics = metrics;
        resources.onChange(
                () -> List.copyOf(waiting).stream().filter(waiting::remove).forEach(trigger::fire));
    }

    @Override
    public List<EventSource<?, VolumeAttachment>> prepareEventSources(EventSourceContext<VolumeAttachment> context) {
        return List.of(trigger);
    }

    @Override
    public UpdateControl<VolumeAttachment> reconcile(VolumeAttachment attachment, Context<VolumeAttachment> context) {
        if (!Attaching.isWefts(attachment)) {
            return UpdateControl.noUpdate();
        }
        KubernetesClient client = context.getClient();
        if (isAttached(attachment)) {
            // A yes of an earlier release carries no grant.
            if (!Grant.publishContext(attachment).equals(attachment.getStatus().getAttachmentMetadata())) {
                new Attaching(client).accept(attachment);
            }
            return UpdateControl.noUpdate();
        }
        // Before deciding, so that a change in the meantime is not missed.
        waiting.add(attachment.getMetadata().getName());
        var permits = new Permits(resources);
        if (Permit.holds(attachment) && Permit.of(attachment).isPresent() && permits.isNeededBy(attachment)) {
            return UpdateControl.noUpdate();
        }
        PersistentVolumeSpec volume = resources
                .get(PersistentVolume.class, volumeOf(attachment))
                .map(PersistentVolume::getSpec)
                .filter(spec -> spec.getCsi() != null)
                .orElse(null);
        Optional<String> refusal = volume == null
                ? Optional.of("there is no CSI PersistentVolume " + quote(volumeOf(attachment)))
                : Volumes.refusal(
                        volume.getCsi().getVolumeHandle(), attachment.getSpec().getNodeName(), resources);
        if (refusal.isPresent() || volume == null || !isSharedThoughSingleWriter(volume)) {
            answer(attachment, refusal, permits, client);
            return UpdateControl.noUpdate();
        }
        synchronized (this) {
            answer(attachment, rival(attachment, client), permits, client);
        }
        return UpdateControl.<VolumeAttachment>noUpdate().rescheduleAfter(RIVAL_POLL);
    }

    /// Kubernetes attaches a volume to several nodes if any of its modes allows that, but stages it by the first.
    /// The second node would then fence off a healthy writer.
    private static boolean isSharedThoughSingleWriter(PersistentVolumeSpec volume) {
        List<String> modes = volume.getAccessModes();
        return modes.size() > 1 && modes.getFirst().startsWith("ReadWriteOnce");
    }

    /// Asks the API server, since a cache may not show the answer that was given a moment ago.
    private static Optional<String> rival(VolumeAttachment attachment, KubernetesClient client) {
        return client.resources(VolumeAttachment.class).list().getItems().stream()
                .filter(other -> (isAttached(other) || Permit.holds(other))
                        && volumeOf(other).equals(volumeOf(attachment)))
                .map(other -> other.getSpec().getNodeName())
                .filter(node -> !node.equals(attachment.getSpec().getNodeName()))
                .findAny()
                .map(node -> "the volume's first access mode allows one node, and node " + node + " has it");
    }

    private void answer(
            VolumeAttachment attachment, Optional<String> refusal, Permits permits, KubernetesClient client) {
        var attaching = new Attaching(client);
        boolean written;
        if (refusal.isPresent()) {
            written = attaching.refuse(attachment, refusal.get());
        } else if (permits.isNeededBy(attachment)) {
            written = permits.of(attachment)
                    .filter(permit -> attaching.permit(attachment, permit))
                    .isPresent();
        } else {
            written = attaching.accept(attachment);
        }
        if (written) {
            metrics.counter("weft.operator.attachments", "answer", refusal.isEmpty() ? "attached" : "refused")
                    .increment();
        }
    }
}
