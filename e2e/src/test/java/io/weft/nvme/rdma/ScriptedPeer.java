package io.weft.nvme.rdma;

import static io.weft.e2e.rdma.Patience.until;

import io.weft.e2e.rdma.Patience;
import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.rdma.verbs.Completions;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.Event;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Region;
import io.weft.nvme.rdma.verbs.Terms;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayDeque;

/// Either end of a real connection, which does one thing at a time as a test says, right or wrong.
final class ScriptedPeer implements AutoCloseable, Completions.Handler {
    private static final int DEPTH = 8;
    private static final int BUFFER_BYTES = 8192;

    private final ConnectionId id;
    private final QueuePair queuePair;
    private final Region memory;
    private final ArrayDeque<byte[]> messages = new ArrayDeque<>();
    private int unfinished;

    private ScriptedPeer(ConnectionId id) throws IOException {
        this.id = id;
        queuePair = id.createQueuePair(DEPTH, DEPTH);
        memory = queuePair.allocate((DEPTH + 2) * BUFFER_BYTES, Region.Use.TRANSFERS);
        for (int i = 0; i < DEPTH; i++) {
            queuePair.work().receive(i, buffer(i, BUFFER_BYTES));
        }
        queuePair.work().post();
    }

    /// Accepts the next request.
    static ScriptedPeer accept(ConnectionId listener) throws Exception {
        var peer = new ScriptedPeer(next(listener).subject());
        peer.id.accept(new Terms(new QueueAcceptance(DEPTH).encode(), 0, 1, Terms.RETRY_FOR_EVER));
        return peer;
    }

    /// Asks for a connection. The next event is the answer.
    static ScriptedPeer connect(InetSocketAddress address, Terms terms) throws Exception {
        ConnectionId id = ConnectionId.open();
        id.resolveAddress(address, Patience.LIMIT);
        next(id);
        id.resolveRoute(Patience.LIMIT);
        next(id);
        var peer = new ScriptedPeer(id);
        id.connect(terms);
        return peer;
    }

    Event nextEvent() throws Exception {
        return next(id);
    }

    private static Event next(ConnectionId id) throws Exception {
        var events = new ArrayDeque<Event>();
        until("there is an event", () -> id.poll().map(events::add).isPresent());
        return events.remove();
    }

    byte[] receive() throws Exception {
        until("a message comes", () -> poll() && !messages.isEmpty());
        return messages.remove();
    }

    void send(byte[] message) throws Exception {
        queuePair.work().send(0, holding(message));
        finish();
    }

    void sendAndInvalidate(byte[] message, int key) throws Exception {
        queuePair.work().sendAndInvalidate(0, holding(message), key);
        finish();
    }

    byte[] read(long address, int key, int length) throws Exception {
        queuePair.work().read(0, buffer(DEPTH, length), address, key);
        finish();
        return contentOf(buffer(DEPTH, length));
    }

    /// A write does not report success, so a read of nothing follows it, which needs no key.
    void write(long address, int key, byte[] data) throws Exception {
        queuePair.work().write(holding(data), address, key);
        queuePair.work().read(0, buffer(DEPTH + 1, 0), 0, 0);
        finish();
    }

    private Buffer holding(byte[] data) {
        Buffer buffer = buffer(DEPTH, data.length);
        buffer.bytes().setBytes(0, data);
        return buffer;
    }

    private Buffer buffer(int index, int length) {
        return memory.slice(index * BUFFER_BYTES, length);
    }

    private static byte[] contentOf(Buffer buffer) {
        byte[] content = new byte[buffer.length()];
        buffer.bytes().getBytes(0, content);
        return content;
    }

    private void finish() throws Exception {
        unfinished++;
        queuePair.work().post();
        until("a work request finishes", () -> poll() && unfinished == 0);
    }

    private boolean poll() throws IOException {
        int count = queuePair.completions().poll();
        for (int i = 0; i < count; i++) {
            queuePair.completions().report(i, this);
        }
        return true;
    }

    @Override
    public void received(int index, int length, long invalidatedKey) {
        messages.add(contentOf(buffer(index, length)));
    }

    @Override
    public void finished(int index) {
        unfinished--;
    }

    @Override
    public void close() {
        id.disconnect();
        id.close();
    }
}
