package io.weft.blockdev.linux.internal;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/// Memory that lives for as long as any process has its descriptor, so that a holder can keep it through a crash. It
/// starts as zeros, and a page takes RAM from its first use.
///
/// @param segment stays mapped for as long as it is reachable, even after the descriptor is closed
public record SharedMemory(Descriptor descriptor, MemorySegment segment) {
    private static final int MFD_CLOEXEC = 1;
    private static final int SEEK_END = 2;
    private static final int MAP_PRIVATE_FIXED = 0x12;
    private static final int MADV_REMOVE = 9;

    /// Creates memory whose `name` shows in `/proc/PID/maps`.
    public static SharedMemory create(String name, long bytes) throws IOException {
        Descriptor descriptor;
        try (var arena = Arena.ofConfined()) {
            long result = Syscall.MEMFD_CREATE.call(arena.allocateFrom(name).address(), MFD_CLOEXEC);
            descriptor = Descriptor.of(result, "create " + name);
        }
        try {
            Errno.check(Syscall.FTRUNCATE.call(descriptor.number(), bytes), "size " + name);
            return map(descriptor);
        } catch (IOException e) {
            descriptor.close();
            throw e;
        }
    }

    /// Maps all of what this or an earlier process created.
    public static SharedMemory map(Descriptor descriptor) throws IOException {
        long bytes = Syscall.LSEEK.call(descriptor.number(), 0, SEEK_END);
        Errno.check(bytes, "measure shared memory");
        return new SharedMemory(descriptor, Pages.map(Arena.ofAuto(), descriptor, 0, bytes, Pages.PROT_READ_WRITE));
    }

    /// From now on, what this process writes or discards changes nothing for others. The descriptor must be open.
    public void makePrivate() throws IOException {
        long result = Syscall.MMAP.call(
                segment.address(),
                segment.byteSize(),
                Pages.PROT_READ_WRITE,
                MAP_PRIVATE_FIXED,
                descriptor.number(),
                0);
        Errno.check(result, "let go of shared memory");
    }

    /// Gives back the RAM of the pages that lie wholly within a range. They then read as zeros.
    public void discard(long offset, long bytes) {
        long start = (offset + Pages.PAGE_BYTES - 1) & -Pages.PAGE_BYTES;
        long end = (offset + bytes) & -Pages.PAGE_BYTES;
        if (end > start) {
            Syscall.MADVISE.call(segment.address() + start, end - start, MADV_REMOVE);
        }
    }
}
