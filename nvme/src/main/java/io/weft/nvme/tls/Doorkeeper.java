package io.weft.nvme.tls;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.concurrent.Promise;
import java.util.Optional;
import java.util.function.Supplier;
import org.bouncycastle.tls.ContentType;

/// Tells from a host's first byte whether it starts TLS, and acts as NVMe/TCP Figure 24 says. No PDU has the type of a
/// handshake record.
final class Doorkeeper extends Gate<Optional<TlsSession>> {
    private final TlsMode mode;
    private final Supplier<Handshake> handshake;

    Doorkeeper(TlsMode mode, Supplier<Handshake> handshake, Promise<Optional<TlsSession>> outcome) {
        super(outcome);
        this.mode = mode;
        this.handshake = handshake;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        var in = (ByteBuf) message;
        if (outcome.isDone() || !in.isReadable()) {
            in.release();
            return;
        }
        boolean tls = in.getByte(in.readerIndex()) == ContentType.handshake;
        if (mode == (tls ? TlsMode.DISABLED : TlsMode.REQUIRED)) {
            in.release();
            fail(
                    ctx,
                    tls ? "the host started TLS, which is disabled" : "the host did not start TLS, which is required",
                    null);
            return;
        }
        if (tls) {
            ctx.pipeline().replace(this, null, new HandshakeHandler(handshake.get(), relay(ctx)));
        } else {
            // In this order, so that handlers which a listener adds are the next ones after this.
            outcome.setSuccess(Optional.empty());
            ctx.pipeline().remove(this);
        }
        ctx.fireChannelRead(in);
    }

    private Promise<TlsSession> relay(ChannelHandlerContext ctx) {
        Promise<TlsSession> session = ctx.executor().newPromise();
        return session.addListener(_ -> {
            if (session.isSuccess()) {
                outcome.trySuccess(Optional.of(session.getNow()));
            } else {
                outcome.tryFailure(session.cause());
            }
        });
    }

    @Override
    String explain(String cause) {
        return cause;
    }
}
