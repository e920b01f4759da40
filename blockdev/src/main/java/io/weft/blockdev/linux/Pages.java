package io.weft.blockdev.linux;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/// The memory of one queue's requests. It is reserved at once but takes no RAM until [#pin].
public final class Pages {
    public static final long PAGE_BYTES = pageBytes();
    public static final int PROT_READ = 1;
    public static final int PROT_READ_WRITE = 3;

    private static final int MAP_SHARED = 0x1;
    private static final int MAP_PRIVATE_ANONYMOUS = 0x22;
    private static final int MADV_DONTNEED = 4;
    private static final int MADV_REMOVE = 9;
    private static final int MADV_NOHUGEPAGE = 15;
    private static final int MADV_POPULATE_WRITE = 23;
    private static final int MPOL_LOCAL = 4;

    private final MemorySegment memory;

    /// The collector unmaps the memory, so a buffer that a backend still refers to can never dangle.
    Pages(long bytes) throws IOException {
        this(map(Arena.ofAuto(), bytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0));
    }

    Pages(MemorySegment memory) {
        this.memory = memory;
        long start = memory.address() & -PAGE_BYTES;
        long bytes = memory.address() + memory.byteSize() - start;
        Syscall.MADVISE.call(start, bytes, MADV_NOHUGEPAGE);
        // NUMA balancing would make pinned pages fault. It leaves those alone that have a policy.
        Syscall.MBIND.call(start, bytes, MPOL_LOCAL);
    }

    /// The smallest power of two that `madvise` takes for the address of a page.
    private static long pageBytes() {
        long bytes = 4096;
        while (Syscall.MADVISE.call(bytes, 0, MADV_DONTNEED) == -Errno.EINVAL) {
            bytes *= 2;
        }
        return bytes;
    }

    /// Maps part of a file until `arena` closes.
    public static MemorySegment map(Arena arena, Descriptor file, long offset, long bytes, int protection)
            throws IOException {
        return map(arena, bytes, protection, MAP_SHARED, file.number(), offset);
    }

    private static MemorySegment map(Arena arena, long bytes, int protection, int flags, int file, long offset)
            throws IOException {
        long address = Syscall.MMAP.call(0, bytes, protection, flags, file, offset);
        Errno.check(address, "map " + bytes + " bytes");
        return MemorySegment.ofAddress(address).reinterpret(bytes, arena, _ -> Syscall.MUNMAP.call(address, bytes));
    }

    MemorySegment slice(long offset, long bytes) {
        return memory.asSlice(offset, bytes);
    }

    static ByteBuf asBuffer(MemorySegment slice) {
        return Unpooled.wrappedBuffer(slice.asByteBuffer());
    }

    /// Backs a slice with RAM, and keeps it from swap where that is allowed. If FUSE had to fault a page in while this
    /// process was being killed, it would fail the request instead of keeping it.
    static void pin(MemorySegment slice) {
        long start = slice.address() & -PAGE_BYTES;
        Syscall.MADVISE.call(start, slice.address() + slice.byteSize() - start, MADV_POPULATE_WRITE);
        Syscall.MLOCK.call(slice.address(), slice.byteSize());
    }

    /// Gives back the RAM of the pages that lie wholly within a slice.
    static void unpin(MemorySegment slice) {
        long start = (slice.address() + PAGE_BYTES - 1) & -PAGE_BYTES;
        long bytes = ((slice.address() + slice.byteSize()) & -PAGE_BYTES) - start;
        Syscall.MUNLOCK.call(start, bytes);
        // The first frees shared memory, and the second private.
        if (Syscall.MADVISE.call(start, bytes, MADV_REMOVE) < 0) {
            Syscall.MADVISE.call(start, bytes, MADV_DONTNEED);
        }
    }
}
