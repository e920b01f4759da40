package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentStatus;
import io.fabric8.kubernetes.api.model.storage.VolumeErrorBuilder;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.ControllerConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.micrometer.core.instrument.MeterRegistry;
import io.weft.crds.WeftResource;
import io.weft.crds.source.LiveResources;
import io.weft.crds.source.Resources;
import io.weft.operator.plan.Volumes;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/// Answers VolumeAttachments. Neither attaching nor detaching needs a call to the target, so there is no finalizer,
/// and an answer of yes is never taken back. Kubernetes shows a refusal as an Event on the pod.
@ControllerConfiguration(name = "attachments")
final class AttachmentReconciler implements Reconciler<VolumeAttachment> {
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
        VolumeAttachmentStatus status = requireNonNullElse(attachment.getStatus(), new VolumeAttachmentStatus());
        if (!WeftResource.GROUP.equals(attachment.getSpec().getAttacher())
                || Boolean.TRUE.equals(status.getAttached())) {
            return UpdateControl.noUpdate();
        }
        // Before deciding, so that a change in the meantime is not missed.
        waiting.add(attachment.getMetadata().getName());
        String refusal = refusal(attachment).orElse(null);
        if (status.getAttachError() != null
                && status.getAttachError().getMessage().equals(refusal)) {
            return UpdateControl.noUpdate();
        }
        status.setAttached(refusal == null);
        status.setAttachError(
                refusal == null
                        ? null
                        : new VolumeErrorBuilder()
                                .withMessage(refusal)
                                .withTime(Conditions.now())
                                .build());
        attachment.setStatus(status);
        metrics.counter("weft.operator.attachments", "answer", refusal == null ? "attached" : "refused")
                .increment();
        return UpdateControl.patchStatus(attachment);
    }

    private Optional<String> refusal(VolumeAttachment attachment) {
        String name = requireNonNullElse(attachment.getSpec().getSource().getPersistentVolumeName(), "");
        var csi = resources
                .get(PersistentVolume.class, name)
                .map(volume -> volume.getSpec().getCsi());
        return csi.isEmpty()
                ? Optional.of("there is no CSI PersistentVolume " + quote(name))
                : Volumes.refusal(
                        csi.get().getVolumeHandle(), attachment.getSpec().getNodeName(), resources);
    }
}
