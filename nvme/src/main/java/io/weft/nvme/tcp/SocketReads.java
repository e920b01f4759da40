package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.util.UncheckedBooleanSupplier;
import org.jspecify.annotations.Nullable;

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
            PduReader reader = readerInBulk();
            if (reader == null) {
                return sized.allocate(allocator);
            }
            return reader.awaitsData()
                    ? reader.lendDestination()
                    : allocator.ioBuffer(HEADER_READ_BYTES, HEADER_READ_BYTES);
        }

        @Override
        public boolean continueReading(UncheckedBooleanSupplier mayHaveMore) {
            return sized.continueReading(mayHaveMore) || (mayHaveMore.get() && isAmidBulk());
        }

        private boolean isAmidBulk() {
            PduReader reader = readerInBulk();
            return reader != null && reader.awaitsData() && channel.config().isAutoRead();
        }

        private @Nullable PduReader readerInBulk() {
            return channel.pipeline().first() instanceof PduConnection connection && connection.reader.isInBulk()
                    ? connection.reader
                    : null;
        }
    }
}
