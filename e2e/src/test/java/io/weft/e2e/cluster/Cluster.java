package io.weft.e2e.cluster;

import io.weft.e2e.Command;
import java.io.IOException;

/// A Kubernetes that holds the images of `e2e/cluster/images` and can take snapshots.
interface Cluster extends AutoCloseable {
    String NODE = "node-1";

    /// Starts one node: that of `e2e/cluster/run`, or with `-Dweft.k3s=IMAGE` that k3s in Docker.
    static Cluster start() throws IOException {
        String k3s = System.getProperty("weft.k3s");
        return k3s == null ? new LocalCluster(1) : new K3sCluster(k3s);
    }

    /// Runs `kubectl` or `helm` as the administrator.
    Command client(String name, Object... arguments);

    @Override
    void close();
}
