package io.weft.nvme.host;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.host.internal.WriteLog.Content;
import io.weft.nvme.wire.Status;

/// One I/O to a namespace, of any size. Offsets and lengths are in bytes and must be whole blocks.
///
/// Set it up with one of the verbs and submit it. It and its memory belong to the queue until [#completed], and may
/// then be used again.
public abstract class IoRequest {
    enum Kind {
        READ,
        WRITE,
        FLUSH,
        WRITE_ZEROES,
        DEALLOCATE;

        boolean carriesData() {
            return this == READ || this == WRITE;
        }

        boolean changesData() {
            return this != READ && this != FLUSH;
        }

        /// Of those that do.
        Content content() {
            return this == WRITE ? Content.DATA : this == WRITE_ZEROES ? Content.ZEROS : Content.ANYTHING;
        }
    }

    /// What zeroing a range may do to the target's space.
    enum Space {
        /// Whatever Write Zeroes does.
        ANY,
        /// Take it only where nothing else will do.
        SPARE,
        /// Fail rather than take it.
        NEVER_TAKE
    }

    Kind kind = Kind.FLUSH;
    Space space = Space.ANY;
    long offset;
    long length;
    ByteBuf data = Unpooled.EMPTY_BUFFER;
    int dataIndex;

    /// For a write, FUA; for zeroes, that the range may give up its space.
    boolean option;

    int piecesLeft;
    Status status = Status.SUCCESS;

    /// For a flush: how many writes the namespace had acknowledged when it was submitted.
    long writesCovered;

    /// Its place in the namespace's log.
    int entry;

    /// Whether it waits for a flush, because the log was full.
    boolean makingRoom;

    /// The namespace's era when its first command succeeded, if one has.
    int landedIn;

    boolean landed;

    public final IoRequest read(long offset, ByteBuf into, int index, int length) {
        return set(Kind.READ, offset, length, into, index, false);
    }

    /// Writes. With `durable` it completes only once the data would survive a power cut.
    public final IoRequest write(long offset, ByteBuf from, int index, int length, boolean durable) {
        return set(Kind.WRITE, offset, length, from, index, durable);
    }

    /// Makes durable every write that completed before it was submitted, on any of the namespace's queues.
    public final IoRequest flush() {
        return set(Kind.FLUSH, 0, 0, Unpooled.EMPTY_BUFFER, 0, false);
    }

    /// Makes a range read as zeros. It fails with Invalid Command Opcode where the target cannot.
    public final IoRequest writeZeroes(long offset, long length, boolean mayDeallocate) {
        return set(Kind.WRITE_ZEROES, offset, length, Unpooled.EMPTY_BUFFER, 0, mayDeallocate);
    }

    /// Makes a range read as zeros, and frees as much of it as the target can. It fails with Invalid Command Opcode
    /// rather than allocate, and the range may then read as anything.
    ///
    /// @param scratch room for a block at least, in case the range has to be read
    public final IoRequest punchHole(long offset, long length, ByteBuf scratch) {
        return zeroThinly(offset, length, scratch, Space.NEVER_TAKE);
    }

    final IoRequest zeroThinly(long offset, long length, ByteBuf scratch, Space use) {
        set(Kind.WRITE_ZEROES, offset, length, scratch, 0, true);
        space = use;
        return this;
    }

    /// Advises that a range is unused; it may then read as anything. It fails with Invalid Command Opcode where
    /// the target takes no such advice.
    public final IoRequest deallocate(long offset, long length) {
        return set(Kind.DEALLOCATE, offset, length, Unpooled.EMPTY_BUFFER, 0, false);
    }

    private IoRequest set(Kind kind, long offset, long length, ByteBuf data, int dataIndex, boolean option) {
        this.kind = kind;
        this.offset = offset;
        this.length = length;
        this.data = data;
        this.dataIndex = dataIndex;
        this.option = option;
        space = Space.ANY;
        return this;
    }

    /// Called once for each submission, on the queue's loop, and perhaps before `submit` returns.
    protected abstract void completed(Status status);
}
