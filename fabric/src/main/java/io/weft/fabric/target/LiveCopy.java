package io.weft.fabric.target;

import io.weft.nvme.wire.StatusException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/// Copies a file as it was at one moment, while it is being written. A writer has each chunk copied before it first
/// changes it, so writes are slowed but never stopped. Holes stay holes.
final class LiveCopy {
    private static final int CHUNK_BYTES = 1 << 20;

    private final SparseFile source;
    private final SparseFile destination;
    private final long length;

    /// Fair, or the walk over the whole file would keep writers out.
    private final ReentrantLock lock = new ReentrantLock(true);

    private final BitSet copied = new BitSet();
    private final MemorySegment buffer = Arena.ofAuto().allocate(CHUNK_BYTES);
    private @Nullable StatusException failure;
    private boolean finished;

    LiveCopy(SparseFile source, SparseFile destination, long length) {
        this.source = source;
        this.destination = destination;
        this.length = length;
    }

    /// Copies whatever writers have not caused to be copied.
    void run() throws StatusException {
        for (long at = source.nextData(0); at < length; at = source.nextData((at / CHUNK_BYTES + 1) * CHUNK_BYTES)) {
            preserve(at, 1);
        }
        finish();
        if (failure != null) {
            throw failure;
        }
    }

    /// Afterwards nothing touches the destination.
    void finish() {
        lock.lock();
        try {
            finished = true;
        } finally {
            lock.unlock();
        }
    }

    /// Call this before changing a range of the source. A failure spoils the copy, and not the write.
    void preserve(long offset, long bytes) {
        for (long chunk = offset / CHUNK_BYTES; chunk * CHUNK_BYTES < Math.min(offset + bytes, length); chunk++) {
            lock.lock();
            try {
                if (!finished && failure == null && !copied.get(Math.toIntExact(chunk))) {
                    copyData(chunk * CHUNK_BYTES, Math.min((chunk + 1) * CHUNK_BYTES, length));
                    copied.set(Math.toIntExact(chunk));
                }
            } catch (StatusException e) {
                failure = e;
            } finally {
                lock.unlock();
            }
        }
    }

    private void copyData(long start, long end) throws StatusException {
        for (long at = source.nextData(start); at < end; ) {
            int bytes = (int) (Math.min(source.nextHole(at), end) - at);
            source.read(at, buffer.address(), bytes);
            destination.write(at, buffer.address(), bytes);
            at = source.nextData(at + bytes);
        }
    }
}
