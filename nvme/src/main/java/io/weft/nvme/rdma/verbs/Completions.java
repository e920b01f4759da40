package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicInteger;

/// A completion queue and its channel. When [#descriptor] is readable, [#rearm], and then take all that there is.
public final class Completions {
    /// In place of a key, for a message that invalidated none.
    public static final long NO_KEY = Long.MIN_VALUE;

    private static final int BATCH = 32;

    /// Queues take the device's interrupt vectors in turn.
    private static final AtomicInteger created = new AtomicInteger();

    /// Hears of work requests that succeeded, by their identifiers.
    public interface Handler {
        void received(int id, int length, long invalidatedKey) throws IOException;

        /// A request on the send queue has finished, and the device is done with its buffers.
        void finished(int id) throws IOException;
    }

    final long handle;

    private final Arena arena = Arena.ofAuto();
    private final long entries = Struct.IBV_WC.allocate(arena, BATCH);
    private final long ignored = arena.allocate(JAVA_LONG, 2).address();

    private final long channel;
    private final int descriptor;
    private final int invalidationFlags;
    private final MemorySegment poll;
    private final MemorySegment notify;

    Completions(Device device, int capacity) throws IOException {
        invalidationFlags = device.invalidationFlags;
        poll = device.operation(Member.CONTEXT_POLL_CQ);
        notify = device.operation(Member.CONTEXT_REQ_NOTIFY_CQ);
        channel = Native.require(Function.IBV_CREATE_COMP_CHANNEL.call(device.context), "make a completion channel");
        try {
            descriptor = Native.nonBlocking(Member.COMPLETION_CHANNEL_DESCRIPTOR.getInt(channel));
            int vectors = Math.max(1, Member.CONTEXT_VECTORS.getInt(device.context));
            int vector = Math.floorMod(created.getAndIncrement(), vectors);
            handle = Native.require(
                    Function.IBV_CREATE_CQ.call(device.context, capacity, 0, channel, vector, 0),
                    "make a completion queue");
        } catch (IOException e) {
            Function.IBV_DESTROY_COMP_CHANNEL.call(channel);
            throw e;
        }
    }

    public int descriptor() {
        return descriptor;
    }

    /// Takes the notification, if there is one, and asks for another at the next completion.
    public void rearm() throws IOException {
        long result = Function.IBV_GET_CQ_EVENT.call(channel, ignored, ignored + Long.BYTES);
        if ((int) result == 0) {
            Function.IBV_ACK_CQ_EVENTS.call(handle, 1);
        } else if (Native.errno() != Constants.EAGAIN) {
            Native.check(result, "read the completion channel");
        }
        Native.check(Native.call(notify, handle, 0, 0), "arm the completion queue");
    }

    /// Takes a batch of completions for [#report], and returns how many it has.
    public int poll() throws IOException {
        int count = (int) Native.call(poll, handle, BATCH, entries);
        if (count < 0) {
            throw new IOException("cannot poll the completion queue");
        }
        return count;
    }

    /// Reports one of the last batch.
    ///
    /// @throws IOException if its request failed, which leaves the queue pair broken
    public void report(int index, Handler handler) throws IOException {
        long entry = Struct.IBV_WC.element(entries, index);
        int status = Member.COMPLETION_STATUS.getInt(entry);
        if (status == Constants.IBV_WC_WR_FLUSH_ERR) {
            throw new IOException("the RDMA device stopped the queue pair: the peer left, or misused a key");
        }
        if (status != Constants.IBV_WC_SUCCESS) {
            throw new IOException("RDMA failed: " + Native.MEMORY.getString(Function.IBV_WC_STATUS_STR.call(status)));
        }
        int id = Member.COMPLETION_ID.getInt(entry);
        if ((Member.COMPLETION_OPCODE.getInt(entry) & Constants.IBV_WC_RECV) == 0) {
            handler.finished(id);
        } else {
            boolean invalidated = (Member.COMPLETION_FLAGS.getInt(entry) & invalidationFlags) != 0;
            long key = invalidated ? Member.COMPLETION_INVALIDATED_KEY.getInt(entry) : NO_KEY;
            handler.received(id, Member.COMPLETION_LENGTH.getInt(entry), key);
        }
    }

    void close() {
        Function.IBV_DESTROY_CQ.call(handle);
        Function.IBV_DESTROY_COMP_CHANNEL.call(channel);
    }
}
