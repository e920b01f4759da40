package io.weft.nvme.tls;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.concurrent.Promise;
import io.weft.nvme.text.Printable;
import java.io.IOException;

/// Carries a [Handshake] over a channel, and then gives its place to a [RecordHandler].
final class HandshakeHandler extends Gate<TlsSession> {
    /// A handshake without certificates takes a few hundred bytes.
    private static final int MAX_BYTES = 32 * 1024;

    private final Handshake handshake;
    private int received;

    HandshakeHandler(Handshake handshake, Promise<TlsSession> session) {
        super(session);
        this.handshake = handshake;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        super.handlerAdded(ctx);
        if (!ctx.channel().isOpen()) {
            fail(ctx, "the connection was closed", null);
            return;
        }
        try {
            handshake.start();
            sendOutput(ctx);
        } catch (IOException e) {
            abort(ctx, e);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        var in = (ByteBuf) message;
        try {
            // Byte by byte, so that whatever follows the last message is left for the record layer.
            while (in.isReadable() && !outcome.isDone()) {
                if (++received > MAX_BYTES) {
                    throw new IOException("the handshake is longer than " + MAX_BYTES + " bytes");
                }
                handshake.receive(in.readByte());
                sendOutput(ctx);
                if (handshake.isComplete() && !outcome.isDone()) {
                    handOver(ctx, in);
                }
            }
        } catch (IOException e) {
            abort(ctx, e);
        } finally {
            in.release();
        }
    }

    private void handOver(ChannelHandlerContext ctx, ByteBuf rest) {
        Promise<Void> nearingLimit = ctx.executor().newPromise();
        var records = new RecordHandler(
                handshake.sendingCipher(),
                handshake.receivingCipher(),
                handshake.algorithms.blockLimit(),
                nearingLimit);
        ctx.pipeline().replace(this, "tls", records);
        outcome.setSuccess(new TlsSession(handshake.psk(), nearingLimit));
        if (rest.isReadable()) {
            ctx.fireChannelRead(rest.retain());
        }
    }

    private void abort(ChannelHandlerContext ctx, IOException cause) {
        sendOutput(ctx);
        fail(ctx, Printable.escape(Handshake.describe(cause)), cause);
    }

    private void sendOutput(ChannelHandlerContext ctx) {
        if (handshake.hasOutput()) {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(handshake.takeOutput()));
        }
    }

    @Override
    String explain(String cause) {
        return handshake.explain(cause);
    }
}
