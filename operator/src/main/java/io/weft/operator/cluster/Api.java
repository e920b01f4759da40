package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/// All that a pass asks of the API server itself, as opposed to the caches. A write returns what was stored, and any
/// call may throw [io.fabric8.kubernetes.client.KubernetesClientException].
interface Api {
    /// Applies a JSON merge patch, in which null removes a field.
    HasMetadata merge(HasMetadata resource, Map<String, ?> patch);

    /// Never writes to a successor with the same name: a host's keys are for its NQN alone.
    HasMetadata replaceStatus(HasMetadata resource, Object status);

    /// Creates the resource or, if it has a resource version, replaces that version.
    HasMetadata store(HasMetadata resource);

    /// Deletes that version of the resource.
    void delete(HasMetadata resource);

    Optional<Node> node(String name);

    List<VolumeAttachment> attachments();
}
