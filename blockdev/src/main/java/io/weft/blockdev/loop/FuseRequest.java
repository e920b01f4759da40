package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.internal.Refusals;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.RequestPool;
import io.weft.blockdev.linux.Syscall;
import io.weft.blockdev.loop.Fuse.FallocateIn;
import io.weft.blockdev.loop.Fuse.InHeader;
import io.weft.blockdev.loop.Fuse.OutHeader;
import io.weft.blockdev.loop.Fuse.TransferIn;
import io.weft.blockdev.loop.Fuse.WriteOut;
import java.lang.foreign.MemorySegment;

/// A buffer for one FUSE request and its reply. The headers of both are placed so that they end where the data begins,
/// on a page boundary: a request takes one `read`, a reply one `write`, and this process copies nothing.
///
/// A reply leaves its request intact, as [KeptRequests] needs. That to a read covers only arguments that are not used,
/// and every other is built in the room before the request.
final class FuseRequest extends RequestPool.Request {
    private static final int DATA = 4096;
    private static final int REQUEST = DATA - TransferIn.BYTES - InHeader.BYTES;
    private static final int ARGUMENTS = REQUEST + InHeader.BYTES;
    private static final int READ_REPLY = DATA - OutHeader.BYTES;
    private static final int REPLY = 0;
    private static final int REPLY_BODY = REPLY + OutHeader.BYTES;

    static final int BYTES = DATA + DeviceSpec.MAX_TRANSFER_BYTES;

    private final FuseQueue queue;

    FuseRequest(FuseQueue queue, MemorySegment memory) {
        super(memory, DATA);
        this.queue = queue;
    }

    /// Takes the kernel's next request. Returns its length or a negated error number.
    long receive(int fuse) {
        return Syscall.READ.call(fuse, memory.address() + REQUEST, BYTES - REQUEST);
    }

    /// Whether the kernel waits for an answer to what this buffer holds. It is sent an empty answer to an interrupt of
    /// the request, which changes nothing, and which it refuses unless it knows the request.
    boolean isAwaited() {
        long result = queue.send(header(REPLY, 0, unique() | Fuse.INTERRUPT_BIT), OutHeader.BYTES);
        if (result < 0 && result != -Errno.ENOENT) {
            throw new IllegalStateException("cannot ask FUSE about a request: " + Errno.describe((int) -result));
        }
        return result > 0;
    }

    private long unique() {
        return memory.get(JAVA_LONG, REQUEST + InHeader.UNIQUE);
    }

    /// Hands what was received to the backend, or answers it. Either way the queue gets this buffer back.
    void dispatch() {
        int opcode = memory.get(JAVA_INT, REQUEST + InHeader.OPCODE);
        switch (opcode) {
            case Fuse.READ -> transfer(Operation.READ);
            case Fuse.WRITE -> transfer(Operation.WRITE);
            case Fuse.FSYNC -> submit(Operation.FLUSH, 0, 0);
            case Fuse.FALLOCATE -> fallocate();
            case Fuse.FORGET, Fuse.BATCH_FORGET, Fuse.INTERRUPT -> queue.recycle(this);
            default -> {
                long node = memory.get(JAVA_LONG, REQUEST + InHeader.NODE);
                reply(FuseMetadata.answer(
                        opcode,
                        node,
                        queue.spec(),
                        queue.maxPages(),
                        memory.asSlice(REPLY_BODY, REQUEST - REPLY_BODY)));
            }
        }
    }

    private void transfer(Operation operation) {
        long offset = memory.get(JAVA_LONG, ARGUMENTS + TransferIn.OFFSET);
        int length = memory.get(JAVA_INT, ARGUMENTS + TransferIn.SIZE);
        submit(operation, offset, length);
    }

    /// The loop driver sends both a discard and a write of zeros that may unmap as a hole punch.
    private void fallocate() {
        long offset = memory.get(JAVA_LONG, ARGUMENTS + FallocateIn.OFFSET);
        long length = memory.get(JAVA_LONG, ARGUMENTS + FallocateIn.LENGTH);
        int mode = memory.get(JAVA_INT, ARGUMENTS + FallocateIn.MODE);
        switch (mode & ~FallocateIn.KEEP_SIZE) {
            case FallocateIn.PUNCH_HOLE -> submit(Operation.PUNCH_HOLE, offset, length);
            case FallocateIn.ZERO_RANGE -> submit(Operation.WRITE_ZEROES, offset, length);
            default -> {
                Refusals.LOG.add(queue.spec().id(), "fallocate mode " + mode, offset, length, "it is not supported");
                reply(-Errno.EOPNOTSUPP);
            }
        }
    }

    private void submit(Operation operation, long offset, long length) {
        set(operation, offset, length, false);
        queue.submit(this);
    }

    @Override
    public void complete(Result result) {
        if (result != Result.OK) {
            reply(-Errno.of(operation(), result));
        } else if (operation() == Operation.WRITE) {
            memory.set(JAVA_LONG, REPLY_BODY, 0);
            memory.set(JAVA_INT, REPLY_BODY + WriteOut.SIZE, (int) length());
            reply(WriteOut.BYTES);
        } else if (operation() == Operation.READ) {
            reply(READ_REPLY, (int) length());
        } else {
            reply(0);
        }
    }

    private void reply(int outcome) {
        reply(REPLY, outcome);
    }

    /// Sends the `outcome` bytes that follow a header at `at`, or `outcome` as the error if it is negative.
    private void reply(int at, int outcome) {
        queue.send(header(at, outcome, unique()), OutHeader.BYTES + Math.max(outcome, 0));
        queue.recycle(this);
    }

    /// Returns the header's address.
    private long header(int at, int outcome, long unique) {
        memory.set(JAVA_INT, at + OutHeader.LENGTH, OutHeader.BYTES + Math.max(outcome, 0));
        memory.set(JAVA_INT, at + OutHeader.ERROR, Math.min(outcome, 0));
        memory.set(JAVA_LONG, at + OutHeader.UNIQUE, unique);
        return memory.address() + at;
    }
}
