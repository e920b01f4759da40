package io.weft.nvme.host;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;

/// What a [SessionState] knows of a connection that is up.
final class Member {
    final Connection connection;

    /// Counts up in the order of joining.
    final long serial;

    private final Map<UUID, Optional<NamespaceView>> byIdentity = new HashMap<>();
    private List<NamespaceView> views = List.of();

    /// The newest member that had joined when this one was last seen to be alive.
    long outlived;

    /// False once its path has been taken away.
    boolean wanted = true;

    Member(Connection connection, long serial, List<NamespaceView> views) {
        this.connection = connection;
        this.serial = serial;
        show(views);
    }

    void show(List<NamespaceView> scanned) {
        views = scanned;
        byIdentity.clear();
        for (NamespaceView view : scanned) {
            Stream.of(view.info().id(), view.info().nguid())
                    .distinct()
                    .filter(view.info()::is)
                    .forEach(id -> byIdentity.merge(id, Optional.of(view), (_, _) -> Optional.empty()));
        }
    }

    List<NamespaceView> views() {
        return views;
    }

    /// The namespace with this identity. If two claim it, neither is trusted.
    Optional<NamespaceView> find(UUID id) {
        return byIdentity.getOrDefault(id, Optional.empty());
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
