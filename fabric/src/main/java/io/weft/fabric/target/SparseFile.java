package io.weft.fabric.target;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Syscall;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/// The file behind a namespace, read and written through the page cache from native addresses. Safe for any thread.
/// Any method but [#readIfCached] may sleep on the disk.
final class SparseFile implements AutoCloseable {
    private static final int F_SETFL = 4;
    private static final int O_NOATIME = 0x40000;
    private static final int FALLOC_FL_KEEP_SIZE = 0x01;
    private static final int FALLOC_FL_PUNCH_HOLE = 0x02;
    private static final int FALLOC_FL_ZERO_RANGE = 0x10;
    private static final int SEEK_DATA = 3;
    private static final int SEEK_HOLE = 4;
    private static final long FICLONE = 0x4004_9409L;

    private static final MemorySegment ZEROS = Arena.global().allocate(256 * 1024);

    final Descriptor descriptor;

    private final Path path;
    private final CachedReads cached;
    private boolean closed;

    /// Linux reports a failed writeback once and drops the pages. Every later flush must fail too, or it would
    /// lie.
    private @Nullable StatusException flushFailure;

    SparseFile(Path path) throws IOException {
        this.path = path;
        descriptor = Descriptor.open(path, Descriptor.O_RDWR);
        // Keeping the access time makes a read wait for the journal. Only the file's owner may decline it.
        boolean onlyReads = Syscall.FCNTL.call(descriptor.number(), F_SETFL, O_NOATIME) == 0;
        cached = new CachedReads(descriptor, onlyReads);
    }

    /// Reads if that needs no wait for the disk, and says whether it did.
    boolean readIfCached(long offset, long address, int length) {
        return cached.read(offset, address, length);
    }

    void read(long offset, long address, int length) throws StatusException {
        transfer(Syscall.PREAD, offset, address, length, Status.UNRECOVERED_READ_ERROR);
        cached.readAhead(offset + length);
    }

    void write(long offset, long address, int length) throws StatusException {
        transfer(Syscall.PWRITE, offset, address, length, Status.WRITE_FAULT);
    }

    private void transfer(Syscall call, long offset, long address, int length, Status fault) throws StatusException {
        for (long done = 0; done < length; ) {
            long result = call.call(descriptor.number(), address + done, length - done, offset + done, 0, 0);
            if (result <= 0) {
                throw failure(result == 0 ? -Errno.EIO : result, fault, call == Syscall.PREAD ? "read" : "write");
            }
            done += result;
        }
    }

    /// Makes a range read as zeros, by the cheapest means that the filesystem has.
    void zero(long offset, long length, boolean deallocate) throws StatusException {
        long result = deallocate ? -Errno.EOPNOTSUPP : fallocate(FALLOC_FL_ZERO_RANGE, offset, length);
        if (result == -Errno.EOPNOTSUPP) {
            result = fallocate(FALLOC_FL_PUNCH_HOLE, offset, length);
        }
        if (result == -Errno.EOPNOTSUPP) {
            for (long done = 0; done < length; done += ZEROS.byteSize()) {
                write(offset + done, ZEROS.address(), (int) Math.min(length - done, ZEROS.byteSize()));
            }
        } else if (result < 0) {
            throw failure(result, Status.WRITE_FAULT, "zero");
        }
    }

    private long fallocate(int mode, long offset, long length) {
        return Syscall.FALLOCATE.call(descriptor.number(), mode | FALLOC_FL_KEEP_SIZE, offset, length, 0, 0);
    }

    /// One at a time, so that no flush can succeed beside the one that is told of an error.
    synchronized void flush() throws StatusException {
        if (flushFailure == null) {
            long result = closed ? 0 : Syscall.FDATASYNC.call(descriptor.number());
            if (result == 0) {
                return;
            }
            flushFailure = failure(result, Status.WRITE_FAULT, "flush");
        }
        throw flushFailure;
    }

    /// Sets the length. What it adds reads as zeros.
    void setLength(long bytes) throws StatusException {
        long result = Syscall.FTRUNCATE.call(descriptor.number(), bytes);
        if (result < 0) {
            throw failure(result, Status.INSUFFICIENT_CAPACITY, "size");
        }
    }

    /// Makes this file share all of `source`'s blocks in one atomic step, and says whether the filesystem could.
    boolean reflink(SparseFile source) {
        return descriptor.ioctl(FICLONE, source.descriptor.number()) == 0;
    }

    /// The first offset from `offset` on that may hold data, or `Long.MAX_VALUE`.
    long nextData(long offset) throws StatusException {
        return seek(offset, SEEK_DATA);
    }

    long nextHole(long offset) throws StatusException {
        return seek(offset, SEEK_HOLE);
    }

    private long seek(long offset, int whence) throws StatusException {
        long result = Syscall.LSEEK.call(descriptor.number(), offset, whence);
        if (result < 0 && result != -Errno.ENXIO) {
            throw failure(result, Status.UNRECOVERED_READ_ERROR, "seek in");
        }
        return result < 0 ? Long.MAX_VALUE : result;
    }

    private StatusException failure(long result, Status fault, String verb) {
        boolean full = result == -Errno.ENOSPC || result == -Errno.EDQUOT;
        return new StatusException(
                full ? Status.CAPACITY_EXCEEDED : fault,
                "cannot " + verb + " " + path + ": " + Errno.describe((int) -result));
    }

    @Override
    public synchronized void close() {
        closed = true;
        descriptor.close();
    }
}
