package io.weft.operator.cluster;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/// The real API server.
record ClientApi(KubernetesClient client) implements Api {
    /// The client's own would leave out the nulls.
    private static final ObjectMapper PATCHES = new ObjectMapper();

    @Override
    public HasMetadata merge(HasMetadata resource, Map<String, ?> patch) {
        return client.resource(resource)
                .patch(
                        PatchContext.of(PatchType.JSON_MERGE),
                        PATCHES.valueToTree(patch).toString());
    }

    @Override
    public HasMetadata replaceStatus(HasMetadata resource, Object status) {
        String uid = resource.getMetadata().getUid();
        var patch = List.of(
                Map.of("op", "test", "path", "/metadata/uid", "value", uid),
                Map.of("op", "add", "path", "/status", "value", status));
        return client.resource(resource)
                .subresource("status")
                .patch(
                        PatchContext.of(PatchType.JSON),
                        client.getKubernetesSerialization().asJson(patch));
    }

    @Override
    public HasMetadata store(HasMetadata resource) {
        return resource.getMetadata().getResourceVersion() == null
                ? client.resource(resource).create()
                : client.resource(resource).update();
    }

    @Override
    public void delete(HasMetadata resource) {
        client.resource(resource)
                .lockResourceVersion(resource.getMetadata().getResourceVersion())
                .delete();
    }

    @Override
    public Optional<Node> node(String name) {
        return Optional.ofNullable(client.nodes().withName(name).get());
    }

    @Override
    public List<VolumeAttachment> attachments() {
        return client.resources(VolumeAttachment.class).list().getItems();
    }
}
