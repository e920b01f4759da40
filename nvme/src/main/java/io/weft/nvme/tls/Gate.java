package io.weft.nvme.tls;

import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// A step in setting up a connection. While it stands in the pipeline no data passes it in either direction. It is
/// removed when it succeeds; when it fails, it stays and the connection closes.
abstract class Gate<T> extends ChannelDuplexHandler {
    static final int TIMEOUT_SECONDS = 30;

    final Promise<T> outcome;
    private @Nullable Future<?> timeout;

    Gate(Promise<T> outcome) {
        this.outcome = outcome;
    }

    /// The message for a failure with this cause.
    abstract String explain(String cause);

    final void fail(ChannelHandlerContext ctx, String reason, @Nullable Throwable cause) {
        outcome.tryFailure(new TlsException(explain(reason), cause));
        ctx.close();
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        timeout = ctx.executor()
                .schedule(
                        () -> fail(ctx, "the peer took more than " + TIMEOUT_SECONDS + " s", null),
                        TIMEOUT_SECONDS,
                        TimeUnit.SECONDS);
        readOn(ctx);
    }

    @Override
    public final void handlerRemoved(ChannelHandlerContext ctx) {
        if (timeout != null) {
            timeout.cancel(false);
        }
    }

    @Override
    public final void channelReadComplete(ChannelHandlerContext ctx) {
        readOn(ctx);
    }

    @Override
    public final void channelInactive(ChannelHandlerContext ctx) {
        fail(ctx, "the connection was closed", null);
        ctx.fireChannelInactive();
    }

    @Override
    public final void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        fail(ctx, String.valueOf(cause.getMessage()), cause);
    }

    @Override
    public final void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        ReferenceCountUtil.release(message);
        promise.tryFailure(new TlsException("nothing may be sent before the connection is set up", null));
    }

    private static void readOn(ChannelHandlerContext ctx) {
        if (!ctx.channel().config().isAutoRead()) {
            ctx.read();
        }
    }
}
