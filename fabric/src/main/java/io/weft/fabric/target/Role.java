package io.weft.fabric.target;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.core.internal.Peers;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/// What this process is to its subsystem: the [only target][Sole], or [one of several][Replica].
interface Role extends Peers, AutoCloseable {
    /// Whether the storage is one that other targets can take over. It then has no volatile cache.
    boolean isShared();

    /// Refuses a new controller, if it could not be given a true picture. It may block.
    default void admit() throws StatusException {}

    Inventory inventory();

    /// Null while this target may answer no I/O. A controller never outlives the namespaces that it was given.
    @Nullable
    Namespaces serving();

    /// Runs one of the [NamespaceCommands].
    Reply manage(HostIdentity host, Command command, byte[] data, Lifetime lifetime) throws IOException;

    /// Call it once no controller is left.
    @Override
    void close() throws IOException;
}
