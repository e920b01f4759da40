package io.weft.fabric.target;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.Syscall;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/// Reads a file from the page cache alone, without ever sleeping on its disk.
///
/// RWF_NOWAIT does not suffice. On newer kernels it starts the read of what is missing, and readahead, and both can
/// wait for the file's extent map or for room in the disk's queue. So `cachestat` is asked first, and the kernel's
/// readahead is replaced by one that only threads which may sleep start.
final class CachedReads {
    private static final int RWF_NOWAIT = 8;
    private static final int POSIX_FADV_RANDOM = 1;
    private static final int POSIX_FADV_WILLNEED = 3;
    private static final int READAHEAD_BYTES = 2 << 20;

    /// An `iovec` or a `cachestat_range`, and then a `cachestat`.
    private static final ThreadLocal<MemorySegment> SCRATCH =
            ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(JAVA_LONG, 7));

    private static final int PAGE_SHIFT = Long.numberOfTrailingZeros(Pages.PAGE_BYTES);

    private final int file;
    private final boolean possible;
    private final boolean asksFirst;
    private volatile long lastColdEnd = -2L * READAHEAD_BYTES;

    /// @param wanted false to make every read miss
    CachedReads(Descriptor descriptor, boolean wanted) {
        file = descriptor.number();
        try (var arena = Arena.ofConfined()) {
            // Beyond the end of any namespace, so that it reads nothing. Overlayfs, FUSE and NFS refuse the flag.
            possible = wanted && readNow(1L << 62, arena.allocate(1).address(), 1) != -Errno.EOPNOTSUPP;
        }
        asksFirst = possible && cachedPages(0, 1) >= 0;
        if (asksFirst) {
            Syscall.FADVISE.call(file, 0, 0, POSIX_FADV_RANDOM, 0, 0);
        }
    }

    /// Whether all of the range was read.
    boolean read(long offset, long address, int length) {
        long pages = ((offset + length - 1) >> PAGE_SHIFT) - (offset >> PAGE_SHIFT) + 1;
        return possible
                && (!asksFirst || cachedPages(offset, length) >= pages)
                && readNow(offset, address, length) == length;
    }

    /// Follows a read from the disk that ended at `end`. It may sleep.
    void readAhead(long end) {
        if (asksFirst) {
            boolean sequential = Math.abs(end - lastColdEnd) <= 2L * READAHEAD_BYTES;
            lastColdEnd = end;
            if (sequential) {
                Syscall.FADVISE.call(file, end, READAHEAD_BYTES, POSIX_FADV_WILLNEED, 0, 0);
            }
        }
    }

    private long readNow(long offset, long address, int length) {
        return Syscall.PREADV2.call(file, pair(address, length).address(), 1, offset, 0, RWF_NOWAIT);
    }

    private long cachedPages(long offset, int length) {
        MemorySegment scratch = pair(offset, length);
        long result = Syscall.CACHESTAT.call(file, scratch.address(), scratch.address() + 2 * Long.BYTES);
        return result < 0 ? result : scratch.getAtIndex(JAVA_LONG, 2);
    }

    private static MemorySegment pair(long first, long second) {
        MemorySegment scratch = SCRATCH.get();
        scratch.setAtIndex(JAVA_LONG, 0, first);
        scratch.setAtIndex(JAVA_LONG, 1, second);
        return scratch;
    }
}
