package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// The connection manager's counterpart of a socket. Each has an event channel to itself, so that any thread can own
/// it.
public final class ConnectionId implements AutoCloseable {
    private static final int BACKLOG = 1024;
    private static final List<Event.Kind> KINDS = List.of(Event.Kind.values());

    private final long channel;
    private final long id;
    private @Nullable QueuePair queuePair;

    private ConnectionId(long channel, long id) {
        this.channel = channel;
        this.id = id;
    }

    /// The first call loads the libraries and finds the devices, which takes a while.
    public static ConnectionId open() throws IOException {
        Function.load();
        long channel = openChannel();
        try (Arena arena = Arena.ofConfined()) {
            long out = arena.allocate(JAVA_LONG).address();
            Native.check(Function.RDMA_CREATE_ID.call(channel, out, 0, Constants.RDMA_PS_TCP), "use RDMA");
            return new ConnectionId(channel, Native.pointerAt(out));
        } catch (IOException e) {
            Function.RDMA_DESTROY_EVENT_CHANNEL.call(channel);
            throw e;
        }
    }

    private static long openChannel() throws IOException {
        long channel = Function.RDMA_CREATE_EVENT_CHANNEL.call(0);
        if (channel == 0 && Native.errno() == Constants.ENODEV) {
            throw new IOException("this machine has no RDMA device; 'weft doctor' says what is missing");
        }
        Native.require(channel, "open the RDMA connection manager");
        Native.nonBlocking(Member.EVENT_CHANNEL_DESCRIPTOR.getInt(channel));
        return channel;
    }

    /// Readable when there is an event.
    public int descriptor() {
        return Member.EVENT_CHANNEL_DESCRIPTOR.getInt(channel);
    }

    /// The next event, if one is waiting.
    public Optional<Event> poll() throws IOException {
        long event;
        try (Arena arena = Arena.ofConfined()) {
            long out = arena.allocate(JAVA_LONG).address();
            long result = Function.RDMA_GET_CM_EVENT.call(channel, out);
            if ((int) result != 0 && Native.errno() == Constants.EAGAIN) {
                return Optional.empty();
            }
            Native.check(result, "read from the RDMA connection manager");
            event = Native.pointerAt(out);
        }
        int kind = Member.EVENT_KIND.getInt(event);
        int status = Member.EVENT_STATUS.getInt(event);
        long subject = Member.EVENT_ID.get(event);
        Terms peer = Terms.ofPeer(Member.EVENT_PARAMETERS.slice(event).address());
        Function.RDMA_ACK_CM_EVENT.call(event);
        // Later kinds answer requests that we never make.
        return kind < KINDS.size()
                ? Optional.of(new Event(KINDS.get(kind), status, peer, subject == id ? this : adopt(subject)))
                : Optional.empty();
    }

    /// Moves the identifier that came with a request off its listener's channel.
    private static ConnectionId adopt(long id) throws IOException {
        long channel = 0;
        try {
            channel = openChannel();
            Native.check(Function.RDMA_MIGRATE_ID.call(id, channel), "take an RDMA connection");
            return new ConnectionId(channel, id);
        } catch (IOException e) {
            Function.RDMA_DESTROY_ID.call(id);
            if (channel != 0) {
                Function.RDMA_DESTROY_EVENT_CHANNEL.call(channel);
            }
            throw e;
        }
    }

    public void listen(InetSocketAddress address) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            Native.check(Function.RDMA_BIND_ADDR.call(id, SocketAddresses.write(arena, address)), "bind");
        }
        Native.check(Function.RDMA_LISTEN.call(id, BACKLOG), "listen");
    }

    /// Starts to find the device that leads to `peer`. An event tells the outcome, as for the next steps.
    public void resolveAddress(InetSocketAddress peer, Duration timeout) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            long address = SocketAddresses.write(arena, peer);
            Native.check(Function.RDMA_RESOLVE_ADDR.call(id, 0, address, timeout.toMillis()), "find an RDMA route");
        }
    }

    public void resolveRoute(Duration timeout) throws IOException {
        Native.check(Function.RDMA_RESOLVE_ROUTE.call(id, timeout.toMillis()), "find an RDMA route");
    }

    /// Known once the address is resolved, or a request has come.
    public Device device() throws IOException {
        return new Device(Member.ID_CONTEXT.get(id));
    }

    /// Makes the connection's queue pair, with room for so many outstanding work requests.
    public QueuePair createQueuePair(int sends, int receives) throws IOException {
        queuePair = new QueuePair(id, device(), sends, receives);
        return queuePair;
    }

    public void connect(Terms terms) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            Native.check(Function.RDMA_CONNECT.call(id, terms.toParameters(arena)), "ask for an RDMA connection");
        }
    }

    public void accept(Terms terms) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            Native.check(Function.RDMA_ACCEPT.call(id, terms.toParameters(arena)), "accept an RDMA connection");
        }
    }

    /// If this fails, closing the identifier rejects the request all the same.
    public void reject(byte[] privateData) {
        try (Arena arena = Arena.ofConfined()) {
            Function.RDMA_REJECT.call(
                    id, arena.allocateFrom(JAVA_BYTE, privateData).address(), privateData.length);
        }
    }

    public InetSocketAddress local() throws IOException {
        return SocketAddresses.read(Member.ID_SOURCE.slice(id).address());
    }

    public InetSocketAddress remote() throws IOException {
        return SocketAddresses.read(Member.ID_DESTINATION.slice(id).address());
    }

    /// Stops the queue pair, so that it neither sends nor serves the peer any more, and tells the peer if it can.
    public void disconnect() {
        if (queuePair != null) {
            queuePair.stop();
            Function.RDMA_DISCONNECT.call(id);
        }
    }

    /// Frees the queue pair and its memory too. With a queue pair, it can wait a long time for the device.
    @Override
    public void close() {
        if (queuePair != null) {
            queuePair.close();
        }
        Function.RDMA_DESTROY_ID.call(id);
        Function.RDMA_DESTROY_EVENT_CHANNEL.call(channel);
    }
}
