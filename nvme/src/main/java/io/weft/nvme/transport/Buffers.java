package io.weft.nvme.transport;

import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;

/// The memory that data moves through.
public final class Buffers {
    /// Left to `malloc`, every buffer would start 16 bytes into a page, and on AMD processors the kernel copies
    /// between such a buffer and a page of a file at less than half speed.
    private static final int ALIGNMENT = 64;

    public static final ByteBufAllocator POOL = new PooledByteBufAllocator(
            true,
            PooledByteBufAllocator.defaultNumHeapArena(),
            PooledByteBufAllocator.defaultNumDirectArena(),
            PooledByteBufAllocator.defaultPageSize(),
            PooledByteBufAllocator.defaultMaxOrder(),
            PooledByteBufAllocator.defaultSmallCacheSize(),
            PooledByteBufAllocator.defaultNormalCacheSize(),
            PooledByteBufAllocator.defaultUseCacheForAllThreads(),
            ALIGNMENT);

    private Buffers() {}
}
