package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.RejectedExecutionException;

/// Opens connections to one port. Its methods block.
public final class RdmaDialer {
    private final Endpoint endpoint;
    private final Duration timeout;
    private final boolean mayUseWindows;

    public RdmaDialer(Endpoint endpoint, Duration timeout) {
        this(endpoint, timeout, true);
    }

    /// @param mayUseWindows false treats the device as one that has no memory windows
    RdmaDialer(Endpoint endpoint, Duration timeout, boolean mayUseWindows) {
        this.endpoint = endpoint;
        this.timeout = timeout;
        this.mayUseWindows = mayUseWindows;
    }

    /// Opens a connection for a queue pair, which its Connect command must then describe in the same way.
    public HostLink dial(EventLoop loop, int controllerId, int queueId, int entries) throws IOException {
        var request = new QueueRequest(queueId, entries, entries, queueId == 0 ? 0 : controllerId);
        InetSocketAddress address = endpoint.resolve();
        ConnectionId id = ConnectionId.open();
        var attempt = new Attempt(loop, id, request, timeout, mayUseWindows);
        try {
            loop.execute(() -> attempt.start(address));
        } catch (RejectedExecutionException e) {
            id.close();
            throw new IOException("the event loop has stopped", e);
        }
        try {
            return Futures.await(attempt.link);
        } catch (IOException e) {
            // An interrupted caller leaves the attempt running.
            attempt.link.thenAcceptAsync(HostLink::close, loop);
            throw e;
        }
    }
}
