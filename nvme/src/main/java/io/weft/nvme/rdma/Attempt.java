package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.Device;
import io.weft.nvme.rdma.verbs.Event;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Terms;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// A host's way to one connection, on the loop that will own it: address, route, request, answer (3.1.4).
final class Attempt {
    final CompletableFuture<HostLink> link = new CompletableFuture<>();

    private final EventLoop loop;
    private final ConnectionId id;
    private final QueueRequest request;
    private final Duration timeout;
    private final boolean mayUseWindows;
    private final Watch watch;
    private @Nullable QueuePair queuePair;

    Attempt(EventLoop loop, ConnectionId id, QueueRequest request, Duration timeout, boolean mayUseWindows) {
        this.loop = loop;
        this.id = id;
        this.request = request;
        this.timeout = timeout;
        this.mayUseWindows = mayUseWindows;
        watch = new Watch(id.descriptor(), this::advance, this::fail);
    }

    void start(InetSocketAddress address) {
        Watch.Step first = () -> {
            watch.start(loop);
            id.resolveAddress(address, timeout);
            Future<?> limit = loop.schedule(this::expire, timeout.toMillis(), TimeUnit.MILLISECONDS);
            link.whenComplete((_, _) -> limit.cancel(false));
        };
        first.runOr(this::fail);
    }

    private void advance() throws IOException {
        Event event = id.poll().orElse(null);
        if (event == null) {
            return;
        }
        switch (event.kind()) {
            case ADDR_RESOLVED -> id.resolveRoute(timeout);
            case ROUTE_RESOLVED -> connect();
            case ESTABLISHED -> establish(QueueAcceptance.parse(event.peer().privateData()));
            case REJECTED ->
                throw new ConnectException(RejectStatus.describe(event.peer().privateData())
                        .map(status -> "the controller rejected the connection: " + status)
                        .orElseGet(event::reason));
            default -> throw new ConnectException(event.reason());
        }
    }

    private void connect() throws IOException {
        queuePair = id.createQueuePair(request.entries() * RdmaHostLink.SENDS_PER_COMMAND, request.receives());
        Device device = queuePair.device();
        id.connect(new Terms(request.encode(), device.inboundReads(), 0, device.isIwarp() ? 0 : Terms.RETRY_FOR_EVER));
    }

    /// A controller never speaks first, so it is early enough to offer receive buffers now.
    private void establish(QueueAcceptance acceptance) throws IOException {
        Device device = Objects.requireNonNull(queuePair).device();
        if (device.isIwarp() && acceptance.receives() < request.entries() - 1) {
            throw new IOException("the controller has room for only " + acceptance.receives()
                    + " commands, and iWARP cannot retry; lower the queue depth");
        }
        var opened = new RdmaHostLink(loop, id, queuePair, request.entries(), mayUseWindows && device.hasWindows());
        watch.cancel();
        Watch.Step handOver = opened::watch;
        handOver.runOr(opened::stop);
        link.complete(opened);
    }

    private void expire() {
        fail(new ConnectException("no answer within " + timeout.toMillis() + " ms"));
    }

    private void fail(IOException cause) {
        if (link.completeExceptionally(cause)) {
            watch.cancel();
            id.disconnect();
            Teardown.free(id);
        }
    }
}
