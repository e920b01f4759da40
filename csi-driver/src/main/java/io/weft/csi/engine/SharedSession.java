package io.weft.csi.engine;

import static java.util.Objects.requireNonNull;

import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.internal.Platform;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/// This host's session with one subsystem, open while any volume uses it.
final class SharedSession {
    private record Open(Session session, SessionLedger ledger, Route route) {}

    private final Surroundings outside;
    private final UUID id;
    private final ReentrantLock lock = new ReentrantLock();
    private volatile @Nullable Open open;
    private int users;
    private SessionRecord last;
    private long silentSince;

    /// @param last what an earlier process left, which is dead by now
    SharedSession(Surroundings outside, UUID id, SessionRecord last) {
        this.outside = outside;
        this.id = id;
        this.last = last;
        silentSince = outside.platform().nanoTime();
    }

    /// Counts one user more. It does not wait for the target.
    Session acquire(Route route) throws IOException {
        lock.lock();
        try {
            if (open == null) {
                open = start(route);
            } else {
                update(route);
            }
            users++;
            return requireNonNull(open).session();
        } finally {
            lock.unlock();
        }
    }

    private Open start(Route route) throws IOException {
        Platform platform = outside.platform();
        var ledger =
                new SessionLedger(outside.sessions(), id, last, Duration.ofNanos(platform.nanoTime() - silentSince));
        ledger.route(route.message());
        var session = Session.start(platform, outside.frontends().loops(), route.nqn(), route.options(), ledger);
        return new Open(session, ledger, route);
    }

    void update(Route route) throws IOException {
        lock.lock();
        try {
            Open was = open;
            if (was != null && !route.message().equals(was.route().message())) {
                was.ledger().route(route.message());
                Route next = route.remembering(was.route(), was.session().paths());
                open = new Open(was.session(), was.ledger(), next);
                was.session().update(route.options());
            }
        } finally {
            lock.unlock();
        }
    }

    /// Counts one user less, and disconnects after the last.
    ///
    /// @param suspended whether its volume is left for the next process
    void release(boolean suspended) throws IOException {
        lock.lock();
        try {
            Open was = requireNonNull(open);
            if (--users == 0) {
                was.session().close();
                open = null;
                silentSince = outside.platform().nanoTime();
                last = was.ledger().close(suspended);
            }
        } finally {
            lock.unlock();
        }
    }

    /// Whether a cluster answers the questions of its volumes. Never blocks.
    boolean isArbitrated() {
        Open now = open;
        return now == null || now.route().message().getArbitrated();
    }

    /// Never blocks.
    List<PathStatus> paths() {
        Open now = open;
        return now == null
                ? List.of()
                : now.session().paths().stream().map(now.route()::describe).toList();
    }
}
