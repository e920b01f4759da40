package io.weft.csi.volume;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.WeftResource;
import io.weft.csi.v1.Csi.Topology;
import java.util.UUID;

/// A kubelet asks for a node's topology once, but zones change. So a node reports only its name, and a volume asks
/// for the label that the operator keeps on the nodes that are zoned to its subsystem.
public final class Topologies {
    private static final String NODE_KEY = WeftResource.GROUP + "/node";
    private static final int MAX_LABEL_VALUE = 63;

    private Topologies() {}

    public static Topology ofNode(String name) {
        String value = name.length() <= MAX_LABEL_VALUE
                ? name
                : UUID.nameUUIDFromBytes(name.getBytes(UTF_8)).toString();
        return Topology.newBuilder().putSegments(NODE_KEY, value).build();
    }

    public static Topology ofSubsystem(String name) {
        return Topology.newBuilder()
                .putSegments("subsystem." + WeftResource.GROUP + "/" + name, "true")
                .build();
    }

    /// Whether the topology is that of the named node.
    public static boolean isNode(Topology topology, String name) {
        return ofNode(name)
                .getSegmentsOrThrow(NODE_KEY)
                .equals(topology.getSegmentsMap().get(NODE_KEY));
    }
}
