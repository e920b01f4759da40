package io.weft.fabric.cdc;

import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Everything that the CDC knows, and the one way in which it changes: plan, store, apply, tell.
///
/// Changes take turns. Each is durable before it is visible or acknowledged, and one that cannot be stored leaves no
/// trace. The state has a lock of its own, which is not held while the disk is written, so readers never wait for it.
final class Fabric {
    private static final Logger log = LoggerFactory.getLogger(Fabric.class);
    private static final Logger audit = LoggerFactory.getLogger("io.weft.audit");
    private static final Status NOT_STORED = new Status(Status.INTERNAL_ERROR.code(), false);

    /// Code that looks at the state while nothing else can.
    interface Query<T, E extends Exception> {
        T run(State state) throws E;
    }

    private final Lock turn = new ReentrantLock(true);
    private final Store store;
    private final State state;
    private final Counters counters;

    Fabric(Store store, State state, Counters counters) {
        this.counters = counters;
        this.store = store;
        this.state = state;
    }

    <T, E extends Exception> T read(Query<T, E> query) throws E {
        synchronized (state) {
            return query.run(state);
        }
    }

    /// For what cannot fail and is not stored.
    void touch(Consumer<State> action) {
        synchronized (state) {
            action.accept(state);
        }
    }

    /// Runs `query` when no change is between its plan and its end.
    <T, E extends Exception> T readBetweenChanges(Query<T, E> query) throws E {
        turn.lock();
        try {
            return read(query);
        } finally {
            turn.unlock();
        }
    }

    /// Makes all of the changes that `plan` returns, or none.
    void change(String who, Query<List<Change>, StatusException> plan) throws StatusException {
        turn.lock();
        try {
            List<Change> changes = read(plan);
            if (!changes.isEmpty()) {
                commit(who, changes);
            }
        } finally {
            turn.unlock();
        }
    }

    private void commit(String who, List<Change> changes) throws StatusException {
        Instant now = Instant.now();
        List<AuditRecord> records = changes.stream()
                .flatMap(change -> Audit.describe(change).stream())
                .map(what -> new AuditRecord(now, who, what))
                .toList();
        try {
            store.write(changes, records);
        } catch (IOException e) {
            counters.failedChanges.increment();
            log.error("a change by {} is refused, because it cannot be stored: {}", who, e.getMessage());
            throw new StatusException(NOT_STORED, "the change cannot be stored: " + e.getMessage());
        }
        counters.changes.increment();
        touch(current -> changes.forEach(current::apply));
        records.forEach(record -> audit.info("{}: {}", who, record.what()));
    }
}
