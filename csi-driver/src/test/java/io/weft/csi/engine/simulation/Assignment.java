package io.weft.csi.engine.simulation;

/// Kubernetes' decision to give a node a volume, as a VolumeAttachment is, and what the node has made of it.
final class Assignment {
    final ClusterVolume volume;
    final Node node;
    final String grant;
    final int firstBlock;
    final int blocks;

    /// Null until the volume is attached.
    Pod pod;

    /// Kubernetes has taken the volume away, whether the node knows it or not.
    boolean revoked;

    /// The node is to detach the volume.
    boolean leaving;

    /// That is while faults go on, which the detach may not outwait.
    boolean hurried;

    boolean detached;

    /// The engine died in the middle of the detach.
    boolean cutShort;

    /// How often Kubernetes has been asked about it.
    int questions;

    Assignment(ClusterVolume volume, Node node, String grant, int firstBlock, int blocks) {
        this.volume = volume;
        this.node = node;
        this.grant = grant;
        this.firstBlock = firstBlock;
        this.blocks = blocks;
    }

    /// Whether what its pod is told still says anything about the blocks.
    boolean isHeard() {
        return volume.shared || equals(volume.attached);
    }

    /// A pod may see an error only if it has lost the volume, if its node gives up on a target as it was told to, or if
    /// a target has lost writes that no one could send again.
    boolean mayFail() {
        return revoked || hurried || node.hasHoldLimit() || (volume.shared && volume.namespace.hasLostPower);
    }

    @Override
    public String toString() {
        return node + "/" + volume.namespace.id.getLeastSignificantBits();
    }
}
