package io.weft.fabric.target;

import io.weft.nvme.Nqn;
import org.jspecify.annotations.Nullable;

/// A host, as far as it matters for which namespaces it sees. One that it does not see does not exist for it.
///
/// @param manager whether the target names it as one
record Viewer(Nqn host, boolean manager) {
    /// A namespace, if it exists, and whether its subsystem is [restricted][Inventory#isRestricted].
    record Scene(@Nullable NamespaceRecord namespace, boolean restricted) {}

    boolean sees(NamespaceRecord namespace, boolean restricted) {
        return !restricted || manager || namespace.hosts().contains(host);
    }

    /// Whether a namespace has come, gone or grown for this host. It hears of nothing else.
    boolean notices(Scene before, Scene after) {
        return activeBlocks(before) != activeBlocks(after);
    }

    private long activeBlocks(Scene scene) {
        NamespaceRecord namespace = scene.namespace;
        return namespace != null && namespace.attached() && sees(namespace, scene.restricted) ? namespace.blocks() : 0;
    }
}
