package io.weft.crds.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentStatus;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentStatusBuilder;
import io.fabric8.kubernetes.api.model.storage.VolumeError;
import io.fabric8.kubernetes.api.model.storage.VolumeErrorBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.weft.crds.WeftResource;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/// Writes to VolumeAttachments, for the operator and the CSI controller. Each write is to the version that was read, so
/// that neither takes back the other's yes. It returns whether it changed that version.
public record Attaching(KubernetesClient client) {
    /// The API server takes 1,024.
    private static final int MAX_MESSAGE_BYTES = 1000;

    public static boolean isWefts(VolumeAttachment attachment) {
        return WeftResource.GROUP.equals(attachment.getSpec().getAttacher());
    }

    public static boolean isAttached(VolumeAttachment attachment) {
        return attachment.getStatus() != null
                && Boolean.TRUE.equals(attachment.getStatus().getAttached());
    }

    /// The name of its PersistentVolume.
    public static String volumeOf(VolumeAttachment attachment) {
        return requireNonNullElse(attachment.getSpec().getSource().getPersistentVolumeName(), "");
    }

    public boolean accept(VolumeAttachment attachment) {
        return write(
                attachment,
                new VolumeAttachmentStatusBuilder()
                        .withAttached(true)
                        .withAttachmentMetadata(Grant.publishContext(attachment))
                        .build());
    }

    /// Says why it is not attached or, if it is being deleted, why it is not released.
    public boolean refuse(VolumeAttachment attachment, String why) {
        VolumeAttachmentStatus status = new VolumeAttachmentStatusBuilder(attachment.getStatus())
                .withAttached(isAttached(attachment))
                .build();
        byte[] bytes = why.getBytes(UTF_8);
        VolumeError error = new VolumeErrorBuilder()
                .withMessage(new String(bytes, 0, Math.min(bytes.length, MAX_MESSAGE_BYTES), UTF_8))
                .withTime(Instant.now().truncatedTo(ChronoUnit.SECONDS).toString())
                .build();
        VolumeError given;
        if (attachment.isMarkedForDeletion()) {
            given = status.getDetachError();
            status.setDetachError(error);
        } else {
            given = status.getAttachError();
            status.setAttachError(error);
        }
        return (given == null || !error.getMessage().equals(given.getMessage())) && write(attachment, status);
    }

    public boolean permit(VolumeAttachment attachment, Permit permit) {
        return merge(attachment, permit.onto(attachment));
    }

    public boolean release(VolumeAttachment attachment) {
        return merge(attachment, Permit.release(attachment));
    }

    private boolean write(VolumeAttachment attachment, VolumeAttachmentStatus status) {
        String version = attachment.getMetadata().getResourceVersion();
        var patch = List.of(
                Map.of("op", "replace", "path", "/metadata/resourceVersion", "value", version),
                Map.of("op", "add", "path", "/status", "value", status));
        return unlessChanged(() ->
                client.resource(attachment).subresource("status").patch(PatchContext.of(PatchType.JSON), json(patch)));
    }

    private boolean merge(VolumeAttachment attachment, Map<String, ?> metadata) {
        var guarded = new HashMap<String, Object>(metadata);
        guarded.put("resourceVersion", attachment.getMetadata().getResourceVersion());
        return unlessChanged(() -> client.resource(attachment)
                .patch(PatchContext.of(PatchType.JSON_MERGE), json(Map.of("metadata", guarded))));
    }

    private String json(Object patch) {
        return client.getKubernetesSerialization().asJson(patch);
    }

    private static boolean unlessChanged(Runnable write) {
        try {
            write.run();
            return true;
        } catch (KubernetesClientException e) {
            if (e.getCode() == HttpURLConnection.HTTP_NOT_FOUND || e.getCode() == HttpURLConnection.HTTP_CONFLICT) {
                return false;
            }
            throw e;
        }
    }
}
