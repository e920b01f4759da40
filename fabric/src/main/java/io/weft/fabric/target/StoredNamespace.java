package io.weft.fabric.target;

import io.weft.nvme.wire.StatusException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/// An open namespace.
///
/// Each I/O runs within an [Epoch], which fixes the record that it is checked against. A change starts a new epoch
/// and waits for the old one to empty. So when a preempt, a detach or a delete completes, nothing that it forbids is
/// still on its way to the file, and the data path needs no lock.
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

    final SparseFile file;

    private final List<LiveCopy> copies = new CopyOnWriteArrayList<>();
    private volatile Epoch epoch;
    private volatile boolean dirty = true;

    StoredNamespace(NamespaceRecord record, SparseFile file) {
        this.file = file;
        epoch = new Epoch(record);
    }

    NamespaceRecord record() {
        return epoch.record;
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

    /// Returns once no command runs under the old record. Callers take turns.
    void change(NamespaceRecord next) {
        Epoch previous = epoch;
        epoch = new Epoch(next);
        previous.leave();
        previous.emptied.join();
    }

    boolean isBeingCopied() {
        return !copies.isEmpty();
    }

    /// Must precede a change to a range, unless [#isBeingCopied] has just said no. It may block.
    void preserve(long offset, long length) {
        copies.forEach(copy -> copy.preserve(offset, length));
    }

    /// Copies the data as a power cut at this moment could have left it, had all that was acknowledged been
    /// flushed.
    void copyTo(SparseFile destination, long length) throws StatusException {
        if (!destination.reflink(file)) {
            var copy = new LiveCopy(file, destination, length);
            copies.add(copy);
            try {
                copy.run();
            } finally {
                copies.remove(copy);
            }
        }
    }

    /// Must follow a change to the file.
    void markDirty() {
        if (!dirty) {
            dirty = true;
        }
    }

    void flush() throws StatusException {
        synchronized (file) {
            // Cleared first and under the file's lock: whoever finds it clear has waited for the flush that cleared it.
            if (dirty) {
                dirty = false;
                try {
                    file.flush();
                } catch (StatusException e) {
                    dirty = true;
                    throw e;
                }
            }
        }
    }
}
