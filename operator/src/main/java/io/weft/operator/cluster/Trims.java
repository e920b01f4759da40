package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeStatus;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.SealedKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;

/// Makes objects smaller on their way into the caches, where a thousand hosts would otherwise hold thousands of copies
/// of each subsystem's name. These objects are only ever patched, so what is left out is not lost.
final class Trims {
    private Trims() {}

    static Node node(Node node) {
        var labels = new HashMap<String, String>();
        node.getMetadata().getLabels().forEach((name, value) -> labels.put(name.intern(), value.intern()));
        node.getMetadata().setLabels(labels);
        node.getMetadata().getAnnotations().clear();
        if (node.getStatus() != null) {
            var status = new NodeStatus();
            status.setConditions(new ArrayList<>(node.getStatus().getConditions()));
            node.setStatus(status);
        }
        node.getMetadata().setManagedFields(List.of());
        return node;
    }

    static NvmeHost host(NvmeHost host) {
        NvmeHost.Status status = host.getStatus();
        if (status != null) {
            host.setStatus(new NvmeHost.Status(
                    status.observedGeneration(),
                    status.conditions(),
                    status.subsystems().stream().map(String::intern).toList(),
                    status.publicKey(),
                    status.keys().stream().map(Trims::key).toList()));
        }
        host.getMetadata().setManagedFields(List.of());
        return host;
    }

    private static SealedKey key(SealedKey key) {
        var owner =
                new KeyOwner.Ref(key.owner().kind().intern(), key.owner().name().intern());
        return new SealedKey(owner, key.generation(), key.sealed(), key.identityVersion(), key.sealedDhchap());
    }
}
