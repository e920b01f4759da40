package io.weft.nvme.host;

import io.netty.buffer.ByteBuf;
import io.weft.nvme.wire.Status;

/// Makes a range read as zeros on a target whose Write Zeroes would allocate it.
///
/// Deallocating is only advice, so the range is then read. The flush in between makes what is read durable, and retires
/// the range's older writes: the log is left with nothing that it could send again, neither data nor zeros.
final class Hole extends IoRequest {
    private final NamespaceQueue queue;
    private final IoRequest request;
    private final ByteBuf scratch;
    private final int blockBytes;
    private final long end;
    private int era;

    /// All before it is known to be zeros.
    private long position;

    /// The part of the range that is in the scratch buffer.
    private long windowStart;

    private long windowEnd;

    Hole(NamespaceQueue queue, IoRequest request) {
        this.queue = queue;
        this.request = request;
        scratch = request.data;
        blockBytes = queue.namespace.blockBytes();
        end = request.offset + request.length;
    }

    void start() {
        era = queue.namespace.era.get();
        position = request.offset;
        windowEnd = position;
        queue.submit(deallocate(request.offset, request.length));
    }

    @Override
    protected void completed(Status status) {
        if (status.isSuccess()) {
            if (kind == Kind.DEALLOCATE) {
                queue.submit(flush());
            } else {
                proceed();
            }
        } else if (kind == Kind.WRITE_ZEROES && status.is(Status.INVALID_OPCODE)) {
            int index = (int) (offset - windowStart);
            queue.submit(write(offset, scratch.setZero(index, (int) length), index, (int) length, false));
        } else if (kind != Kind.DEALLOCATE || !(status.is(Status.INVALID_OPCODE) || status.is(Status.INVALID_FIELD))) {
            request.completed(status);
        } else if (request.space == Space.SPARE) {
            queue.submit(flush());
        } else {
            request.completed(Status.INVALID_OPCODE);
        }
    }

    private void proceed() {
        long data = skip(position, true);
        position = skip(data, false);
        if (data < position && mayOverwrite(data, position)) {
            queue.submit(writeZeroes(data, position - data, false));
        } else if (data < position) {
            finish(Status.INVALID_OPCODE);
        } else if (position < end) {
            windowStart = position;
            windowEnd = Math.min(end, position + (scratch.capacity() & -blockBytes));
            queue.submit(read(windowStart, scratch, 0, (int) (windowEnd - windowStart)));
        } else {
            finish(Status.SUCCESS);
        }
    }

    /// A target frees whole granules only. Data in a part of one keeps its space, so zeroing it takes none.
    private boolean mayOverwrite(long from, long to) {
        long granule = queue.namespace.info().details().deallocationBlocks() * (long) blockBytes;
        long wholeFrom = Math.ceilDiv(request.offset, granule) * granule;
        long wholeTo = end / granule * granule;
        return request.space == Space.SPARE || Math.max(from, wholeFrom) >= Math.min(to, wholeTo);
    }

    /// The end of the run of blocks in the window that are all zeros, or that are not.
    private long skip(long from, boolean zeros) {
        long at = from;
        while (at < windowEnd && isZeros((int) (at - windowStart)) == zeros) {
            at += blockBytes;
        }
        return at;
    }

    private boolean isZeros(int index) {
        for (int at = index; at < index + blockBytes; at += Long.BYTES) {
            if (scratch.getLong(at) != 0) {
                return false;
            }
        }
        return true;
    }

    /// If the target may have lost its cache meanwhile, what was read proves nothing.
    private void finish(Status status) {
        if (era == queue.namespace.era.get()) {
            request.completed(status);
        } else {
            start();
        }
    }
}
