package io.weft.nvme.host;

import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// What a [SessionState] knows of a connection that is up.
final class Member {
    final Connection connection;

    /// Counts up in the order of joining.
    final long serial;

    List<NamespaceView> views;

    /// The newest member that had joined when this one was last seen to be alive.
    long outlived;

    /// False once its path has been taken away.
    boolean wanted = true;

    Member(Connection connection, long serial, List<NamespaceView> views) {
        this.connection = connection;
        this.serial = serial;
        this.views = views;
    }

    /// The namespace with this identity. If two claim it, neither is trusted.
    Optional<NamespaceView> find(UUID id) {
        NamespaceView found = null;
        for (NamespaceView view : views) {
            if (view.info().is(id)) {
                if (found != null) {
                    return Optional.empty();
                }
                found = view;
            }
        }
        return Optional.ofNullable(found);
    }

    /// A restart of the target ends every controller. So if this one answered after `other` had connected, there was
    /// none between the two, and `other` sees the cache that this one saw.
    boolean vouchesFor(Member other) {
        return outlived >= other.serial;
    }

    boolean replaces(Member other) {
        return wanted && serial > other.serial && connection.endpoint.equals(other.connection.endpoint);
    }
}
