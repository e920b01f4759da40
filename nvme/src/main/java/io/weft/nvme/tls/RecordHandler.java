package io.weft.nvme.tls;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.concurrent.Promise;
import io.netty.util.concurrent.PromiseNotifier;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import org.bouncycastle.tls.AlertDescription;
import org.bouncycastle.tls.AlertLevel;
import org.bouncycastle.tls.TlsFatalAlert;
import org.bouncycastle.tls.TlsFatalAlertReceived;
import org.jspecify.annotations.Nullable;

/// An established session in a pipeline. Writes are copied and released at once and share records until a flush; each
/// read from the socket becomes at most one buffer of data.
///
/// A call into the pipeline can come back as another write, so each method makes its call last, with the reader and
/// writer in a settled state.
final class RecordHandler extends ChannelDuplexHandler {
    private final RecordWriter writer;
    private final RecordReader reader;
    private final long blockLimit;
    private final long warningBlocks;
    private final Promise<Void> nearingLimit;

    /// Stands for all the writes since the last flush that want to know their outcome.
    private @Nullable ChannelPromise unflushed;

    private boolean delivered;
    private boolean ended;

    RecordHandler(RecordCipher sending, RecordCipher receiving, long blockLimit, Promise<Void> nearingLimit) {
        writer = new RecordWriter(sending);
        reader = new RecordReader(receiving);
        this.blockLimit = blockLimit;
        warningBlocks = blockLimit / 4 * 3;
        this.nearingLimit = nearingLimit;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        var in = (ByteBuf) message;
        if (ended) {
            in.release();
            return;
        }
        ByteBuf data = ctx.alloc().ioBuffer(reader.maxOutput(in));
        IOException failure = null;
        try {
            reader.read(in, data);
        } catch (IOException e) {
            failure = e;
        } finally {
            in.release();
        }
        // What came before a failure is genuine, and may be the peer's reason for leaving.
        if (data.isReadable()) {
            delivered = true;
            ctx.fireChannelRead(data);
        } else {
            data.release();
        }
        if (failure != null) {
            abort(ctx, failure);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        // A peer that does not read must not be able to pile up answers, so the request then stays open.
        if (!ended && ctx.channel().isWritable() && reader.takeUpdateRequest()) {
            ctx.writeAndFlush(writer.updateKey(ctx.alloc()), ctx.voidPromise());
        }
        warnIfWorn(reader.blocks());
        if (!delivered && !ctx.channel().config().isAutoRead()) {
            ctx.read();
        }
        delivered = false;
        ctx.fireChannelReadComplete();
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        var data = (ByteBuf) message;
        if (!ended && writer.blocks() >= blockLimit) {
            abort(ctx, new IOException("it has carried as much as one AES-GCM key may protect"));
        }
        if (ended) {
            data.release();
            promise.tryFailure(new ClosedChannelException());
            return;
        }
        if (!promise.isVoid()) {
            unflushed = unflushed == null ? ctx.newPromise() : unflushed;
            PromiseNotifier.cascade(false, unflushed, promise);
        }
        ByteBuf records;
        try {
            records = writer.append(data, ctx.alloc());
        } finally {
            data.release();
        }
        if (records.isReadable()) {
            ctx.write(records, ctx.voidPromise());
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        if (!ended) {
            ByteBuf record = writer.drain(ctx.alloc());
            if (record.isReadable() || unflushed != null) {
                ctx.write(record, takeUnflushed(ctx.voidPromise()));
            }
        }
        ctx.flush();
        warnIfWorn(writer.blocks());
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        end(ctx, AlertLevel.warning, AlertDescription.close_notify);
        ctx.close(promise);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        ended = true;
        if (unflushed != null) {
            takeUnflushed(unflushed).tryFailure(new ClosedChannelException());
        }
        ctx.fireChannelInactive();
    }

    private void warnIfWorn(long blocks) {
        if (blocks >= warningBlocks && !nearingLimit.isDone()) {
            nearingLimit.setSuccess(null);
        }
    }

    private void abort(ChannelHandlerContext ctx, IOException cause) {
        if (cause instanceof TlsFatalAlert alert) {
            end(ctx, AlertLevel.fatal, alert.getAlertDescription());
        } else {
            end(ctx, AlertLevel.warning, AlertDescription.close_notify);
        }
        if (!(cause instanceof TlsFatalAlertReceived alert
                && alert.getAlertDescription() == AlertDescription.close_notify)) {
            ctx.fireExceptionCaught(new TlsException("the TLS session ended: " + Handshake.describe(cause), cause));
        }
        ctx.close();
    }

    /// Sends the last record, as far as the socket takes it: closing never waits for the peer.
    private void end(ChannelHandlerContext ctx, short level, short description) {
        if (!ended) {
            ended = true;
            ctx.writeAndFlush(writer.alert(level, description, ctx.alloc()), takeUnflushed(ctx.newPromise()));
        }
    }

    private ChannelPromise takeUnflushed(ChannelPromise otherwise) {
        ChannelPromise promise = unflushed == null ? otherwise : unflushed;
        unflushed = null;
        return promise;
    }
}
