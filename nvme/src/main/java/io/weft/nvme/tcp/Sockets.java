package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.MessageSizeEstimator;
import io.netty.channel.WriteBufferWaterMark;
import io.weft.nvme.transport.Buffers;
import io.weft.nvme.transport.Futures;
import java.io.IOException;

/// What the sockets of both ends have in common.
final class Sockets {
    private static final WriteBufferWaterMark UNSENT_REPLIES = new WriteBufferWaterMark(512 * 1024, 1024 * 1024);

    /// Unsent replies count as the memory that they pin: a reply of 24 bytes may have a whole chunk to itself.
    private static final MessageSizeEstimator.Handle PINNED_BYTES =
            message -> message instanceof ByteBuf buffer ? buffer.capacity() : 0;

    private Sockets() {}

    static void tune(Channel channel) {
        channel.config()
                .setAllocator(Buffers.POOL)
                .setRecvByteBufAllocator(new SocketReads(channel))
                .setMessageSizeEstimator(() -> PINNED_BYTES)
                .setWriteBufferWaterMark(UNSENT_REPLIES)
                .setOption(ChannelOption.TCP_NODELAY, true);
    }

    /// A socket error without the name of the system call or the address that Netty puts around it.
    static String plainReason(IOException failure) {
        return Futures.reason(failure)
                .replaceFirst("^\\w+\\(\\.\\.\\) failed[^:]*: ", "")
                .replaceFirst(": \\S*/\\S+$", "");
    }
}
