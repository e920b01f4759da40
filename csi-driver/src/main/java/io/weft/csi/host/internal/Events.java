package io.weft.csi.host.internal;

import io.fabric8.kubernetes.api.model.EventBuilder;
import io.fabric8.kubernetes.api.model.ObjectReference;
import io.fabric8.kubernetes.api.model.ObjectReferenceBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.weft.crds.WeftResource;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Objects;

/// The warning Events that a node raises. Each call waits for the API server, and throws if that refuses.
public record Events(KubernetesClient client, String node) {
    /// A pod, as its Events name it.
    public record Pod(String namespace, String name, String uid) {}

    public void warnNode(String reason, String message) {
        // The UID is the kubelet's convention, by which `kubectl describe node` finds the event.
        warn(about("Node", node, node).build(), reason, message);
    }

    public void warnPod(Pod pod, String reason, String message) {
        warn(about("Pod", pod.name(), pod.uid()).withNamespace(pod.namespace()).build(), reason, message);
    }

    private static ObjectReferenceBuilder about(String kind, String name, String uid) {
        return new ObjectReferenceBuilder()
                .withApiVersion("v1")
                .withKind(kind)
                .withName(name)
                .withUid(uid);
    }

    private void warn(ObjectReference object, String reason, String message) {
        String now = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
        var event = new EventBuilder()
                .withNewMetadata()
                .withGenerateName(WeftResource.GROUP + "-")
                .endMetadata()
                .withInvolvedObject(object)
                .withNewSource(WeftResource.GROUP, node)
                .withType("Warning")
                .withReason(reason)
                .withMessage(message)
                .withFirstTimestamp(now)
                .withLastTimestamp(now)
                .withCount(1)
                .build();
        String namespace = Objects.requireNonNullElse(object.getNamespace(), "default");
        client.v1().events().inNamespace(namespace).resource(event).create();
    }
}
