package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.util.UncheckedBooleanSupplier;

/// Chooses the memory for each read of a socket. Small PDUs come many at a time, and are copied out. Bulk data is read
/// straight to where it belongs, unless TLS stands between the socket and the PDUs.
final class SocketReads implements RecvByteBufAllocator {
    /// After bulk data more is likely, so little more than its header is read.
    private static final int HEADER_READ_BYTES = 256;

    private static final RecvByteBufAllocator SIZES = new AdaptiveRecvByteBufAllocator(2048, 16 * 1024, 256 * 1024);

    private final Channel channel;

    SocketReads(Channel channel) {
        this.channel = channel;
    }

    @Override
    @SuppressWarnings("deprecation") // Netty has deprecated Handle, yet offers no other type to return.
    public Handle newHandle() {
        return new Reads((ExtendedHandle) SIZES.newHandle());
    }

    private final class Reads extends DelegatingHandle implements ExtendedHandle {
        private final ExtendedHandle sized;

        Reads(ExtendedHandle sized) {
            super(sized);
            this.sized = sized;
        }

        @Override
        public ByteBuf allocate(ByteBufAllocator allocator) {
            if (channel.pipeline().first() instanceof PduConnection connection && connection.reader.isInBulk()) {
                return connection.reader.awaitsData()
                        ? connection.reader.lendDestination()
                        : allocator.ioBuffer(HEADER_READ_BYTES, HEADER_READ_BYTES);
            }
            return sized.allocate(allocator);
        }

        @Override
        public boolean continueReading(UncheckedBooleanSupplier mayHaveMore) {
            return sized.continueReading(mayHaveMore) || (mayHaveMore.get() && isAmidBulk());
        }

        private boolean isAmidBulk() {
            return channel.config().isAutoRead()
                    && channel.pipeline().first() instanceof PduConnection connection
                    && connection.reader.isInBulk()
                    && connection.reader.awaitsData();
        }
    }
}
