package io.weft.csi.host;

import io.fabric8.kubernetes.api.model.Status;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.ResourceNotFoundException;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.v1.Volume;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/// Asks Kubernetes whether a volume is still this node's.
record Arbiter(KubernetesClient client, String node) {
    /// The answer is no older than this call: a get that names no resource version is served by no cache.
    ///
    /// @throws RuntimeException if the API server cannot say, which is not a no
    boolean isOurs(Volume volume) {
        return grantsOf(volume).stream().anyMatch(this::stands);
    }

    /// A device that was made without a grant has only its canonical handle, where the PersistentVolume may have the
    /// namespace's ID in capitals.
    private List<Grant> grantsOf(Volume volume) {
        if (!volume.getGrant().isEmpty()) {
            return List.of(Grant.parse(volume.getGrant()));
        }
        String canonical = volume.getVolumeId();
        String id = VolumeHandle.parse(canonical).namespaceId();
        return Stream.of(canonical, canonical.replaceFirst(id, id.toUpperCase(Locale.ROOT)))
                .map(handle -> Grant.of(handle, node, Map.of()))
                .toList();
    }

    private boolean stands(Grant grant) {
        try {
            return grant.standsIn(client.resources(VolumeAttachment.class)
                    .withName(grant.name())
                    .require());
        } catch (ResourceNotFoundException e) {
            if (saysAbsent(e, grant.name())) {
                return false;
            }
            throw e;
        }
    }

    /// The client calls any failure "not found", even a refusal. And a proxy in front of the API server can answer 404
    /// too, but does not name the object.
    private static boolean saysAbsent(ResourceNotFoundException notFound, String name) {
        Status status = notFound.getCause() instanceof KubernetesClientException answer ? answer.getStatus() : null;
        return status != null
                && "NotFound".equals(status.getReason())
                && status.getDetails() != null
                && name.equals(status.getDetails().getName());
    }
}
