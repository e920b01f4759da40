package io.weft.csi.engine.simulation;

/// A namespace as the cluster sees it.
final class ClusterVolume {
    final ModelNamespace namespace;
    final Oracle oracle;

    /// Whether several nodes write to it, each to blocks of its own.
    final boolean shared;

    /// For a single writer: the newest.
    Assignment assignment;

    /// For a single writer: the last whose attach has succeeded.
    Assignment attached;

    private long lastValue;

    ClusterVolume(World world, ModelNamespace namespace, boolean shared) {
        this.namespace = namespace;
        this.shared = shared;
        oracle = new Oracle(world, namespace);
    }

    long nextValue() {
        return ++lastValue;
    }
}
