package io.weft.crds.internal;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Taint;
import java.util.List;

/// The little that Weft reads of a Node.
public final class Nodes {
    private Nodes() {}

    public static List<Taint> taints(Node node) {
        return node.getSpec() == null ? List.of() : node.getSpec().getTaints();
    }

    /// Whether `kubectl get nodes` shows it as NotReady.
    public static boolean isDown(Node node) {
        return node.getStatus() != null
                && node.getStatus().getConditions().stream()
                        .anyMatch(condition ->
                                "Ready".equals(condition.getType()) && !"True".equals(condition.getStatus()));
    }

    /// Nodes change all the time, and mostly in nothing that matters here.
    public static boolean isHeartbeat(Node before, Node after) {
        return before.getMetadata().getUid().equals(after.getMetadata().getUid())
                && before.getMetadata().getLabels().equals(after.getMetadata().getLabels())
                && taints(before).equals(taints(after))
                && isDown(before) == isDown(after);
    }
}
