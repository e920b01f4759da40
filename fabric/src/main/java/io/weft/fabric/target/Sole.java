package io.weft.fabric.target;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import java.io.IOException;

/// The only target of a subsystem, which serves it for as long as it runs.
final class Sole implements Role {
    private final Store store;
    private final Namespaces namespaces;

    /// Takes over `store`, also if it fails.
    Sole(TargetOptions options, Store store, Controllers controllers) throws IOException {
        this.store = store;
        try {
            namespaces = new Namespaces(store, options.capacityBytes, controllers);
            namespaces.createInitial(options.initialNamespaces, options.blockBytes);
        } catch (IOException | RuntimeException e) {
            try (store) {
                throw e;
            }
        }
    }

    @Override
    public boolean isShared() {
        return false;
    }

    @Override
    public Inventory inventory() {
        return namespaces;
    }

    @Override
    public Namespaces serving() {
        return namespaces;
    }

    @Override
    public Reply manage(HostIdentity host, Command command, byte[] data, Lifetime lifetime) throws IOException {
        return new NamespaceCommands(namespaces, host, lifetime).execute(command, data);
    }

    @Override
    public void close() throws IOException {
        try (store) {
            namespaces.close();
        }
    }
}
