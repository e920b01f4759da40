package io.weft.crds.internal;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.OwnerReference;
import io.weft.crds.NvmeHost;
import io.weft.crds.WeftResource;
import java.util.Optional;

/// Which Node an NvmeHost was published for. A name can be used again, and a UID cannot.
///
/// A node states its NQN once for each Node object. Only an administrator can delete that object, so a node that turns
/// hostile cannot trade its NQN for one that has other rights.
public final class NodeTie {
    /// The operator's annotation, which the admission policy keeps from the node.
    public static final String NODE_UID = WeftResource.GROUP + "/node-uid";

    /// The annotation with which a machine of another identity, whose NQN is the value, asks for the name.
    public static final String SUCCESSOR = WeftResource.GROUP + "/successor";

    private NodeTie() {}

    /// Empty until the operator has seen the host. Earlier releases recorded it as an owner reference.
    public static Optional<String> nodeUid(NvmeHost host) {
        return Optional.ofNullable(host.getMetadata().getAnnotations().get(NODE_UID))
                .or(() -> host.getMetadata().getOwnerReferences().stream()
                        .filter(NodeTie::isToANode)
                        .map(OwnerReference::getUid)
                        .findFirst());
    }

    public static boolean isToANode(OwnerReference owner) {
        return "Node".equals(owner.getKind());
    }

    public static boolean binds(NvmeHost host, Node node) {
        return nodeUid(host).filter(node.getMetadata().getUid()::equals).isPresent();
    }

    public static boolean hasSuccessor(NvmeHost host) {
        return host.getMetadata().getAnnotations().containsKey(SUCCESSOR);
    }
}
