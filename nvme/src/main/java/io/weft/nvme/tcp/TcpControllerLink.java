package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.FatalTransportException.outOfSequence;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.ControllerLink;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/// The controller's end of a TCP connection. It answers ICReq (3.1), and from then on the connection is either a
/// queue pair or a kickstart.
final class TcpControllerLink extends PduConnection implements ControllerLink {
    private final Endpoint local;
    private final Endpoint remote;
    private final int alignment;
    private final Kickstart.@Nullable Handler kickstart;
    private final Listener listener;
    private final CommandSlots commands;

    private volatile Optional<TlsSession> tls = Optional.empty();
    private PduReader.@Nullable Sink role;

    TcpControllerLink(
            Channel channel,
            Endpoint local,
            Endpoint remote,
            int alignment,
            Kickstart.@Nullable Handler kickstart,
            Function<ControllerLink, Listener> acceptor) {
        super(channel, false);
        this.local = local;
        this.remote = remote;
        this.alignment = alignment;
        this.kickstart = kickstart;
        listener = acceptor.apply(this);
        commands = new CommandSlots(this, listener);
    }

    @Override
    void judge(PduType type, PduHeader header, long dataLength) throws IOException {
        if (role != null) {
            role.header(type, header, dataLength);
        } else if (type == PduType.IC_REQ) {
            initialize(header);
        } else {
            throw outOfSequence(type + " before ICReq");
        }
    }

    @Override
    public void complete(PduType type, PduHeader header, boolean intact) throws IOException {
        if (role != null && type != PduType.IC_REQ) {
            role.complete(type, header, intact);
        }
    }

    private void initialize(PduHeader request) throws FatalTransportException {
        PduReader.Sink chosen = commands;
        if (request.has(PduHeader.KICKSTART_FLAG)) {
            if (kickstart == null) {
                throw FatalTransportException.unsupported(Field.FLAGS, "this port takes no kickstart requests");
            }
            chosen = new KickstartResponder(this, kickstart);
        }
        int hostAlignment = checkInitialization(request);
        Digests digests = Digests.fromField(request.getInt(Field.DIGESTS));
        writer.begin(PduType.IC_RESP, 0)
                .set(Field.ALIGNMENT, alignmentField(alignment))
                .set(Field.DIGESTS, digests.toField())
                .set(Field.MAX_H2C_DATA, CommandSlots.MAX_H2C_DATA);
        writer.send();
        reader.agree(digests, alignment);
        writer.agree(digests, hostAlignment);
        role = chosen;
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        commands.updateAccount();
        // This can fire inside a flush, while the writer is in the middle of a batch.
        if (channel.isWritable()) {
            eventLoop().execute(commands::startWaiting);
        }
    }

    void secured(Optional<TlsSession> session) {
        tls = session;
    }

    @Override
    public Optional<TlsSession> tls() {
        return tls;
    }

    @Override
    public Endpoint local() {
        return local;
    }

    @Override
    public Endpoint remote() {
        return remote;
    }

    @Override
    public void configure(Queue queue) {
        commands.configure(queue);
    }

    @Override
    public void close() {
        eventLoop().execute(() -> {
            writer.flush();
            drop(new IOException("the controller closed the connection"));
        });
    }

    @Override
    void ended(IOException cause) {
        listener.closed(cause);
        commands.abandon();
    }
}
