package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;

/// Keeps one small buffer back from the pool. Most commands end before the next begins and are of its size, so a whole
/// queue of them moves through the same memory, for less than a trip to the pool each.
final class SpareBuffer {
    private static final int MAX_BYTES = 8192;

    private final ByteBufAllocator pool;
    private ByteBuf spare = Unpooled.EMPTY_BUFFER;

    SpareBuffer(ByteBufAllocator pool) {
        this.pool = pool;
    }

    /// A direct buffer of just this capacity, which is not zero.
    ByteBuf take(int bytes) {
        ByteBuf kept = spare;
        if (kept.capacity() != bytes) {
            return pool.directBuffer(bytes, bytes);
        }
        spare = Unpooled.EMPTY_BUFFER;
        return kept.clear();
    }

    /// Releases `buffer`, or keeps it if no one else has a hold on it.
    void give(ByteBuf buffer) {
        if (buffer.capacity() > 0 && buffer.capacity() <= MAX_BYTES && buffer.refCnt() == 1) {
            spare.release();
            spare = buffer;
        } else {
            buffer.release();
        }
    }

    void discard() {
        spare.release();
        spare = Unpooled.EMPTY_BUFFER;
    }
}
