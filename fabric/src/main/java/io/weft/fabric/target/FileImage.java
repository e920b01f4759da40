package io.weft.fabric.target;

import io.weft.fabric.state.internal.DiskWait;
import io.weft.fabric.target.Request.Kind;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A namespace's data in a [SparseFile].
///
/// Only a cached read runs on the event loop. Any write to a file on a disk can sleep: for the rest of its page, the
/// journal, the inode's lock, a thaw or the limit on dirty pages. Changes have one thread, since Linux lets one at a
/// time into a file anyway, and so none overtakes another.
final class FileImage implements Image {
    private static final Logger log = LoggerFactory.getLogger(FileImage.class);
    private static final int READERS = 32;

    final SparseFile file;

    private final boolean inMemory;
    private final Reserve reserve;
    private final Runnable onLoss;
    private final Lane reads = new Lane("read", READERS, this::run);
    private final Lane changes = new Lane("write", 1, this::change);
    private final Lane flushes = new Lane("flush", 1, this::flushAllWaiting);
    private final ArrayDeque<Request> flushing = new ArrayDeque<>();
    private final List<LiveCopy> copies = new CopyOnWriteArrayList<>();

    private volatile @Nullable Request changing;
    private volatile boolean dirty = true;

    /// @param onLoss hears of each flush that fails, before any host does
    FileImage(SparseFile file, Reserve reserve, Runnable onLoss) {
        this.file = file;
        this.reserve = reserve;
        this.onLoss = onLoss;
        inMemory = new Filesystem(file.descriptor).isInMemory();
    }

    @Override
    public void submit(Request request) {
        Kind kind = request.kind();
        Request ahead = changing;
        if (kind == Kind.FLUSH) {
            flushes.add(request);
        } else if (ahead != null && ahead.isOverdue()) {
            changes.add(request);
        } else if (inMemory && (kind == Kind.READ || (kind == Kind.WRITE && copies.isEmpty() && !reserve.isLent()))) {
            run(request);
        } else if (kind == Kind.READ) {
            read(request);
        } else {
            changes.add(request);
        }
    }

    private void read(Request request) {
        if (!request.start()) {
            return;
        }
        if (file.readIfCached(request.offset(0), request.address(), (int) request.length(0))) {
            request.finish(Status.SUCCESS);
        } else {
            request.postpone();
            reads.add(request);
        }
    }

    private void change(Request request) {
        if (!copies.isEmpty() && request.kind() != Kind.READ) {
            for (LiveCopy copy : copies) {
                for (int i = 0; i < request.ranges(); i++) {
                    copy.preserve(request.offset(i), request.length(i));
                }
            }
        }
        reserve.awaitReturn();
        changing = request;
        run(request);
        changing = null;
    }

    private void run(Request request) {
        if (request.start()) {
            request.finish(perform(request));
        }
    }

    private Status perform(Request request) {
        Kind kind = request.kind();
        try {
            switch (kind) {
                case READ -> file.read(request.offset(0), request.address(), (int) request.length(0));
                case WRITE -> file.write(request.offset(0), request.address(), (int) request.length(0));
                case ZERO, DEALLOCATE -> {
                    for (int i = 0; i < request.ranges(); i++) {
                        file.zero(request.offset(i), request.length(i), kind == Kind.DEALLOCATE);
                    }
                }
                case FLUSH -> sync();
            }
            return Status.SUCCESS;
        } catch (StatusException e) {
            log.error("{}", e.getMessage());
            return e.status();
        } finally {
            if (kind != Kind.READ && kind != Kind.FLUSH && !dirty) {
                dirty = true;
            }
        }
    }

    /// One trip to the disk serves all who asked before it began.
    private void flushAllWaiting(Request first) {
        flushing.add(first);
        flushes.drainTo(flushing);
        Status outcome = null;
        for (Request request = flushing.poll(); request != null; request = flushing.poll()) {
            if (request.start()) {
                outcome = outcome == null ? perform(request) : outcome;
                request.finish(outcome);
            }
        }
    }

    @Override
    public CompletableFuture<?> flush() {
        return DiskWait.start(this::sync);
    }

    synchronized void sync() throws StatusException {
        // Cleared first and under the lock: whoever finds it clear has waited for the flush that cleared it.
        if (dirty) {
            dirty = false;
            try {
                file.flush();
            } catch (StatusException e) {
                dirty = true;
                onLoss.run();
                throw e;
            }
        }
    }

    /// Sets the length, durably.
    void resize(long bytes) throws StatusException {
        file.setLength(bytes);
        dirty = true;
        sync();
    }

    /// Copies the data as a power cut at `moment` could have left it, had all that was acknowledged been flushed.
    void copyTo(SparseFile destination, long length, Moment moment) throws IOException {
        var copy = new LiveCopy(file, destination, length);
        try {
            moment.cut(() -> {
                if (!destination.reflink(file)) {
                    copies.add(copy);
                }
            });
            if (copies.contains(copy)) {
                copy.run();
            }
        } finally {
            copy.finish();
            copies.remove(copy);
        }
    }
}
