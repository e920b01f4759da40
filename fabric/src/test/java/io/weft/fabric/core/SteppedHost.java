package io.weft.fabric.core;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Initiator;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/// A connection that sends the commands it is given and no others, for hosts that skip a step.
public final class SteppedHost implements Initiator.Queue, HostLink.Listener, AutoCloseable {
    private record Raw(Command command, ByteBuf data, int dataIndex, int dataLength, boolean mayBeShort)
            implements Submission {}

    private record Outcome(Status status, long result) {}

    public final CompletableFuture<IOException> lost = new CompletableFuture<>();

    private final HostLink link;
    private volatile CompletableFuture<Outcome> outcome = new CompletableFuture<>();

    /// Connects with the TLS identity of this host and subsystem, whatever names its Connect then gives.
    public SteppedHost(Endpoint port, Nqn subsystem, ConnectOptions way) throws IOException {
        link = new TcpDialer(port, way.host().nqn(), subsystem, way.tls(), Digests.NONE, Duration.ofMinutes(1))
                .dial(EventLoops.control());
        link.eventLoop().execute(() -> link.start(1, this));
    }

    @Override
    public Reply call(Command command, byte[] data) throws IOException {
        Outcome done = send(command, data);
        if (!done.status.equals(Status.SUCCESS)) {
            throw new StatusException(done.status, command.toString());
        }
        return new Reply(done.result, data);
    }

    public Status run(Command command, byte[] data) throws IOException {
        return send(command, data).status;
    }

    private Outcome send(Command command, byte[] data) throws IOException {
        outcome = new CompletableFuture<>();
        lost.thenAccept(outcome::completeExceptionally);
        link.eventLoop().execute(() -> link.send(new Raw(command, Unpooled.wrappedBuffer(data), 0, data.length, true)));
        return Futures.await(outcome);
    }

    @Override
    public void completed(int commandId, Status status, long result) {
        outcome.complete(new Outcome(status, result));
    }

    @Override
    public void wornOut() {}

    @Override
    public void lost(IOException cause) {
        lost.complete(cause);
    }

    @Override
    public void close() {
        link.eventLoop().execute(link::close);
    }
}
