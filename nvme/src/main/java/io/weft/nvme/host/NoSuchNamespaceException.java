package io.weft.nvme.host;

import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.UUID;

/// A subsystem answered, and does not show this host exactly one namespace of the identity asked for.
public final class NoSuchNamespaceException extends IOException {
    NoSuchNamespaceException(Nqn subsystem, UUID id) {
        super(subsystem + " shows this host no namespace, or more than one, with the UUID or NGUID " + id);
    }
}
