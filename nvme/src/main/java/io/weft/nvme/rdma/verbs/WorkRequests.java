package io.weft.nvme.rdma.verbs;

import static io.weft.nvme.rdma.verbs.Constants.IBV_SEND_SIGNALED;
import static io.weft.nvme.rdma.verbs.Struct.IBV_RECV_WR;
import static io.weft.nvme.rdma.verbs.Struct.IBV_SEND_WR;
import static io.weft.nvme.rdma.verbs.Struct.IBV_SGE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/// Collects a queue pair's work requests, to hand them to the device together and in order. It allocates nothing.
///
/// A request with an `id` reports to [Completions] when it has finished. One without has finished when a later one
/// has, and takes up room in the send queue until then.
public final class WorkRequests {
    static final int MAX_ELEMENTS = 2;

    private static final int BATCH = 32;

    private final Arena arena = Arena.ofAuto();
    private final long sends = IBV_SEND_WR.allocate(arena, BATCH);
    private final long sendElements = IBV_SGE.allocate(arena, BATCH * MAX_ELEMENTS);
    private final long receives = IBV_RECV_WR.allocate(arena, BATCH);
    private final long receiveElements = IBV_SGE.allocate(arena, BATCH);
    private final long refused = arena.allocate(JAVA_LONG).address();

    private final long queuePair;
    private final MemorySegment postSend;
    private final MemorySegment postReceive;
    private int sendCount;
    private int receiveCount;

    WorkRequests(Device device, long queuePair) {
        this.queuePair = queuePair;
        postSend = device.operation(Member.CONTEXT_POST_SEND);
        postReceive = device.operation(Member.CONTEXT_POST_RECV);
    }

    /// Offers a buffer for one message.
    public void receive(int id, Buffer buffer) throws IOException {
        if (receiveCount == BATCH) {
            post();
        }
        long request = IBV_RECV_WR.element(receives, receiveCount);
        long element = IBV_SGE.element(receiveElements, receiveCount);
        describe(element, buffer);
        Member.RECEIVE_ID.set(request, id);
        Member.RECEIVE_NEXT.set(request, 0);
        Member.RECEIVE_ELEMENTS.set(request, element);
        Member.RECEIVE_ELEMENT_COUNT.set(request, 1);
        if (receiveCount++ > 0) {
            Member.RECEIVE_NEXT.set(request - IBV_RECV_WR.bytes, request);
        }
    }

    public void send(int id, Buffer message) throws IOException {
        append(signalled(id, Constants.IBV_WR_SEND), message);
    }

    /// Sends two buffers as one message.
    public void send(int id, Buffer head, Buffer tail) throws IOException {
        long request = signalled(id, Constants.IBV_WR_SEND);
        append(request, head);
        append(request, tail);
    }

    /// Sends a message that ends one of the peer's keys as it arrives.
    public void sendAndInvalidate(int id, Buffer message, int key) throws IOException {
        long request = signalled(id, Constants.IBV_WR_SEND_WITH_INV);
        Member.SEND_KEY_TO_INVALIDATE.set(request, key);
        append(request, message);
    }

    /// Fills a buffer from the peer's memory.
    public void read(int id, Buffer into, long address, int key) throws IOException {
        transfer(signalled(id, Constants.IBV_WR_RDMA_READ), into, address, key);
    }

    /// Copies a buffer to the peer's memory.
    public void write(Buffer from, long address, int key) throws IOException {
        transfer(next(Constants.IBV_WR_RDMA_WRITE), from, address, key);
    }

    void bind(long window, int key, Buffer buffer, int access) throws IOException {
        long request = next(Constants.IBV_WR_BIND_MW);
        Member.BIND_WINDOW.set(request, window);
        Member.BIND_KEY.set(request, key);
        Member.BIND_REGION.set(request, buffer.region().handle);
        Member.BIND_ADDRESS.set(request, buffer.address());
        Member.BIND_LENGTH.set(request, buffer.length());
        Member.BIND_ACCESS.set(request, access);
    }

    void invalidate(int id, int key) throws IOException {
        Member.SEND_KEY_TO_INVALIDATE.set(signalled(id, Constants.IBV_WR_LOCAL_INV), key);
    }

    /// Receives go first, so that a buffer is ready for whatever a send provokes.
    public void post() throws IOException {
        if (receiveCount > 0) {
            receiveCount = 0;
            Native.check(Native.call(postReceive, queuePair, receives, refused), "post a receive buffer");
        }
        if (sendCount > 0) {
            sendCount = 0;
            Native.check(Native.call(postSend, queuePair, sends, refused), "post a work request");
        }
    }

    private long next(int opcode) throws IOException {
        if (sendCount == BATCH) {
            post();
        }
        long request = IBV_SEND_WR.element(sends, sendCount);
        IBV_SEND_WR.clear(request);
        Member.SEND_OPCODE.set(request, opcode);
        Member.SEND_ELEMENTS.set(request, IBV_SGE.element(sendElements, sendCount * MAX_ELEMENTS));
        if (sendCount++ > 0) {
            Member.SEND_NEXT.set(request - IBV_SEND_WR.bytes, request);
        }
        return request;
    }

    private long signalled(int id, int opcode) throws IOException {
        long request = next(opcode);
        Member.SEND_ID.set(request, id);
        Member.SEND_FLAGS.set(request, IBV_SEND_SIGNALED);
        return request;
    }

    private static void transfer(long request, Buffer local, long address, int key) {
        Member.SEND_REMOTE_ADDRESS.set(request, address);
        Member.SEND_REMOTE_KEY.set(request, key);
        append(request, local);
    }

    private static void append(long request, Buffer buffer) {
        int count = Member.SEND_ELEMENT_COUNT.getInt(request);
        describe(IBV_SGE.element(Member.SEND_ELEMENTS.get(request), count), buffer);
        Member.SEND_ELEMENT_COUNT.set(request, count + 1L);
    }

    private static void describe(long element, Buffer buffer) {
        Member.ELEMENT_ADDRESS.set(element, buffer.address());
        Member.ELEMENT_LENGTH.set(element, buffer.length());
        Member.ELEMENT_KEY.set(element, buffer.region().localKey);
    }
}
