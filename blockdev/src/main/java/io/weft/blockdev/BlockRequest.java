package io.weft.blockdev;

import io.netty.buffer.ByteBuf;
import org.jspecify.annotations.Nullable;

/// One request of the kernel. A queue owns a pool of these and uses each again as soon as it completes, so a
/// backend must not touch a request, or its data, after [#complete].
public abstract class BlockRequest {
    public enum Operation {
        READ,
        WRITE,
        /// Makes every write that has completed durable.
        FLUSH,
        /// The range must then read as zeros, and keeps its space.
        WRITE_ZEROES,
        /// The range must then read as zeros, and should give up its space.
        PUNCH_HOLE,
        /// The range is no longer needed, and may read as anything.
        DISCARD
    }

    public enum Result {
        OK,
        IO_ERROR,
        NO_SPACE,
        /// Only for the three operations on ranges. The kernel then writes zeros itself, where it needs them.
        UNSUPPORTED
    }

    private final ByteBuf data;
    private Operation operation = Operation.FLUSH;
    private long offset;
    private long length;
    private boolean forceUnitAccess;
    private @Nullable Object attachment;

    protected BlockRequest(ByteBuf data) {
        this.data = data;
    }

    protected final void set(Operation operation, long offset, long length, boolean forceUnitAccess) {
        this.operation = operation;
        this.offset = offset;
        this.length = length;
        this.forceUnitAccess = forceUnitAccess;
    }

    public final Operation operation() {
        return operation;
    }

    /// In bytes, and a multiple of the block size.
    public final long offset() {
        return offset;
    }

    /// In bytes, and a multiple of the block size. Zero for a flush.
    public final long length() {
        return length;
    }

    /// Whether a write must be durable before it completes.
    public final boolean forceUnitAccess() {
        return forceUnitAccess;
    }

    /// Direct memory whose first [#length] bytes are the data of a write, or the room for a read. Its reader and
    /// writer indexes are the backend's to use.
    public final ByteBuf data() {
        return data;
    }

    /// What the backend last left here: its own state for this request, allocated once.
    public final @Nullable Object attachment() {
        return attachment;
    }

    public final void attach(Object attachment) {
        this.attachment = attachment;
    }

    /// Answers the kernel. Call it once, on the queue's event loop.
    public abstract void complete(Result result);
}
