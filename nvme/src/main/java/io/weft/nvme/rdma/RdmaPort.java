package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.Event;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Terms;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.Port;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A listening NVMe/RDMA port. If its device goes away, it listens again as soon as it can.
public final class RdmaPort implements Port {
    private static final Logger log = LoggerFactory.getLogger(RdmaPort.class);

    /// What a host may ask for. Unlike a socket, a queue pair is sized before its Connect command.
    public record Limits(int ioQueues, int entries, int inCapsuleBytes) {}

    private record Listening(ConnectionId id, Watch watch) {}

    private final EventLoops loops;
    private final EventLoop loop;
    private final Limits limits;
    private final Function<ControllerLink, ControllerLink.Listener> acceptor;
    private final InetSocketAddress address;
    private final Endpoint endpoint;

    private @Nullable Listening listening;
    private boolean closed;

    /// Listens, and gives `acceptor` each connection that it accepts.
    public static RdmaPort open(
            EventLoops loops,
            Endpoint endpoint,
            Limits limits,
            Function<ControllerLink, ControllerLink.Listener> acceptor)
            throws IOException {
        try {
            return new RdmaPort(loops, endpoint, limits, acceptor);
        } catch (IOException e) {
            throw new IOException("cannot listen on " + endpoint + ": " + Futures.reason(e), e);
        }
    }

    private RdmaPort(
            EventLoops loops, Endpoint asked, Limits limits, Function<ControllerLink, ControllerLink.Listener> acceptor)
            throws IOException {
        this.loops = loops;
        this.limits = limits;
        this.acceptor = acceptor;
        loop = loops.next();
        InetSocketAddress wanted = asked.resolve();
        int port = Futures.await(loop.submit(() -> listen(wanted)));
        address = new InetSocketAddress(wanted.getAddress(), port);
        endpoint = new Endpoint(Transport.RDMA, asked.host(), port);
    }

    /// Returns the port number.
    private int listen(InetSocketAddress where) throws IOException {
        ConnectionId id = ConnectionId.open();
        try {
            id.listen(where);
            int port = id.local().getPort();
            var watch = new Watch(id.descriptor(), () -> id.poll().ifPresent(this::handle), this::failed);
            watch.start(loop);
            listening = new Listening(id, watch);
            return port;
        } catch (IOException e) {
            id.close();
            throw e;
        }
    }

    private void handle(Event event) {
        if (event.kind() == Event.Kind.CONNECT_REQUEST) {
            EventLoop owner = loops.next();
            owner.execute(() -> answer(owner, event.subject(), event.peer()));
        } else {
            log.warn("{} is down: {}", endpoint, event.reason());
            stopListening();
            listenAgain();
        }
    }

    private void failed(IOException cause) {
        if (loop.isShuttingDown()) {
            stopListening();
        } else {
            log.warn("{} missed a connection: {}", endpoint, Futures.reason(cause));
        }
    }

    private void listenAgain() {
        try {
            if (!closed) {
                listen(address);
                log.info("{} is up again", endpoint);
            }
        } catch (IOException e) {
            loop.schedule(this::listenAgain, 1, TimeUnit.SECONDS);
        }
    }

    private void answer(EventLoop owner, ConnectionId id, Terms host) {
        RdmaControllerLink link;
        Terms terms;
        try {
            QueueRequest request = QueueRequest.admit(host, limits);
            QueuePair queuePair =
                    id.createQueuePair(request.entries() * RdmaControllerLink.SENDS_PER_COMMAND, request.entries());
            int reads = Math.min(host.inboundReads(), queuePair.device().outboundReads());
            terms = new Terms(new QueueAcceptance(request.entries()).encode(), 0, reads, host.rnrRetries());
            link = new RdmaControllerLink(owner, id, queuePair, request, limits.inCapsuleBytes(), acceptor);
        } catch (IOException e) {
            log.info("{} rejected a connection: {}", endpoint, Futures.reason(e));
            id.reject((e instanceof Rejection rejection ? rejection.status : RejectStatus.NO_RESOURCES).encode());
            Teardown.free(id);
            return;
        }
        Watch.Step accept = () -> {
            link.watch();
            id.accept(terms);
        };
        accept.runOr(link::stop);
    }

    private void stopListening() {
        if (listening != null) {
            listening.watch.cancel();
            listening.id.close();
            listening = null;
        }
    }

    @Override
    public Endpoint endpoint() {
        return endpoint;
    }

    @Override
    public void close() {
        if (!loop.isShuttingDown()) {
            loop.submit(() -> {
                        closed = true;
                        stopListening();
                    })
                    .awaitUninterruptibly();
        }
    }
}
