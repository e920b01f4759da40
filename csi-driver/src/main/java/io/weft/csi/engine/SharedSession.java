package io.weft.csi.engine;

import static java.util.Objects.requireNonNull;

import io.netty.channel.EventLoop;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.nvme.host.Session;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// This host's session with one subsystem, open while any volume uses it.
final class SharedSession {
    private record Open(Session session, SessionLedger ledger, Route route) {}

    private final Records<SessionRecord> records;
    private final UUID id;
    private final List<EventLoop> loops;

    private volatile @Nullable Open open;
    private int users;
    private volatile boolean writesInDoubt;
    private SessionRecord last;
    private long silentSince = System.nanoTime();

    /// @param last what an earlier process left, which is dead by now
    SharedSession(Records<SessionRecord> records, UUID id, List<EventLoop> loops, SessionRecord last) {
        this.records = records;
        this.id = id;
        this.loops = loops;
        this.last = last;
    }

    /// Counts one user more. It does not wait for the target.
    synchronized Session acquire(Route route) throws IOException {
        if (open == null) {
            var ledger = new SessionLedger(records, id, last, Duration.ofNanos(System.nanoTime() - silentSince));
            ledger.route(route.message());
            open = new Open(Session.start(loops, route.nqn(), route.options(), ledger), ledger, route);
            writesInDoubt = false;
        } else {
            update(route);
        }
        users++;
        return requireNonNull(open).session();
    }

    synchronized void update(Route route) throws IOException {
        Open was = open;
        if (was != null && !route.message().equals(was.route().message())) {
            was.ledger().route(route.message());
            Route next = route.remembering(was.route(), was.session().paths());
            open = new Open(was.session(), was.ledger(), next);
            was.session().update(route.options());
        }
    }

    /// Counts one user less, and disconnects after the last.
    ///
    /// @param settled whether the target has answered every write of that user
    /// @param suspended whether its volume is left for the next process
    synchronized void release(boolean settled, boolean suspended) throws IOException {
        Open was = requireNonNull(open);
        writesInDoubt |= !settled;
        if (--users == 0) {
            // A session that has not outwaited its predecessor's controllers must hand them on.
            boolean quiet =
                    !writesInDoubt && was.session().predecessorsStopped().isDone();
            open = null;
            was.session().close();
            silentSince = System.nanoTime();
            last = was.ledger().close(quiet, suspended);
        }
    }

    /// Returns once no write that an earlier session or a detached volume left unanswered can land, so that a
    /// namespace may be attached anew.
    void awaitEarlierWrites() throws IOException {
        Session session = requireNonNull(open).session();
        if (writesInDoubt) {
            session.awaitLostControllers();
        }
        // Before the wait, so that a target that is away is reported at once.
        session.awaitConnected();
        Futures.await(session.predecessorsStopped());
    }

    /// Never blocks.
    List<PathStatus> paths() {
        Open now = open;
        return now == null
                ? List.of()
                : now.session().paths().stream().map(now.route()::describe).toList();
    }
}
