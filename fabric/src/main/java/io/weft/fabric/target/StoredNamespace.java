package io.weft.fabric.target;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/// An open namespace.
///
/// Each I/O that has started runs within an [Epoch], which fixes the record that it is checked against. A change starts
/// a new epoch and waits for the old one to empty. So when a preempt, a detach or a delete completes, nothing that it
/// forbids is still on its way to the image, and the data path needs no lock.
final class StoredNamespace {
    static final class Epoch {
        final NamespaceRecord record;

        /// Commands inside, plus one while the epoch is current.
        private final AtomicInteger inside = new AtomicInteger(1);

        private final CompletableFuture<Void> emptied = new CompletableFuture<>();

        private Epoch(NamespaceRecord record) {
            this.record = record;
        }

        void leave() {
            if (inside.decrementAndGet() == 0) {
                emptied.complete(null);
            }
        }
    }

    /// Boxed once, as a key that the data path can use without garbage.
    final Integer nsid;

    final Image image;

    /// For changes to the record.
    final Turns turns = new Turns();

    /// Whether its cache was lost while it was reserved, and no flush has come since.
    volatile boolean awaitsWriter;

    private volatile @Nullable CompletableFuture<Void> pause;
    private volatile Epoch epoch;
    private CompletableFuture<Void> settled = CompletableFuture.allOf();

    StoredNamespace(NamespaceRecord record, Image image) {
        this.image = image;
        nsid = record.nsid();
        epoch = new Epoch(record);
    }

    NamespaceRecord record() {
        return epoch.record;
    }

    /// Its commands go on, but their hosts hear of none until `end`.
    void pauseUntil(CompletableFuture<Void> end) {
        pause = end;
    }

    /// Comes before the pause's end completes.
    void endPause() {
        pause = null;
    }

    /// The end of the pause, if there is one.
    @Nullable
    CompletableFuture<Void> pause() {
        return pause;
    }

    Epoch enter() {
        while (true) {
            Epoch current = epoch;
            int count = current.inside.get();
            if (count > 0 && current.inside.compareAndSet(count, count + 1)) {
                return current;
            }
        }
    }

    synchronized void change(NamespaceRecord next) {
        Epoch previous = epoch;
        epoch = new Epoch(next);
        previous.leave();
        settled = CompletableFuture.allOf(settled, previous.emptied);
    }

    /// Starts a new epoch under the same record, for a change to the whole subsystem.
    synchronized NamespaceRecord renew() {
        change(record());
        return record();
    }

    /// Completes once no command runs under a record older than today's.
    synchronized CompletableFuture<Void> settled() {
        return settled;
    }
}
