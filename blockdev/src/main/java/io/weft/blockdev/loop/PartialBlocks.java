package io.weft.blockdev.loop;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.DeviceSpec;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/// Carries out one connection's reads and writes that begin or end inside a block.
///
/// FUSE cuts a request of the loop driver wherever it has gathered `max_pages` pages. The number that [FuseMetadata]
/// asks for is never reached. But release 0.1 asked for 33, which a connection keeps for life, and
/// `fs.fuse.max_pages_limit` can lower it too.
///
/// Such a piece is widened to whole blocks, which are read, changed and written. The rest of a block that a piece
/// touches belongs to another piece of the same request, so no write that the caller keeps apart from that request
/// touches the block. The pieces race only with each other, and therefore take turns.
final class PartialBlocks {
    /// The first is under way.
    private final Queue<Piece> pieces = new ArrayDeque<>();

    private @Nullable ByteBuf blocks;

    static boolean includes(BlockRequest request, int blockSize) {
        return ((request.offset() | request.length()) & (blockSize - 1)) != 0
                && (request.operation() == Operation.READ || request.operation() == Operation.WRITE);
    }

    synchronized void submit(BlockRequest request, FuseQueue queue) {
        if (blocks == null) {
            blocks = Unpooled.wrappedBuffer(ByteBuffer.allocateDirect(DeviceSpec.MAX_TRANSFER_BYTES));
        }
        var piece = new Piece(request, queue, blocks);
        pieces.add(piece);
        if (pieces.size() == 1) {
            piece.readBlocks();
        }
    }

    private synchronized void passTurn() {
        pieces.remove();
        if (!pieces.isEmpty()) {
            pieces.element().readBlocks();
        }
    }

    /// A request of the kernel, as a series of requests for whole blocks.
    private final class Piece extends BlockRequest {
        private final BlockRequest request;
        private final FuseQueue queue;
        private final long end;
        private long position;

        Piece(BlockRequest request, FuseQueue queue, ByteBuf blocks) {
            super(blocks);
            this.request = request;
            this.queue = queue;
            position = request.offset();
            end = position + request.length();
        }

        void readBlocks() {
            int blockSize = queue.spec().blockSize();
            long from = position & -blockSize;
            long to = (end + blockSize - 1) & -blockSize;
            set(Operation.READ, from, Math.min(to - from, DeviceSpec.MAX_TRANSFER_BYTES), false);
            queue.submitSoon(this);
        }

        @Override
        public void complete(Result result) {
            int inBlocks = (int) (position - offset());
            int inRequest = (int) (position - request.offset());
            int bytes = (int) (Math.min(end, offset() + length()) - position);
            if (result == Result.OK && operation() == Operation.READ) {
                if (request.operation() == Operation.WRITE) {
                    data().setBytes(inBlocks, request.data(), inRequest, bytes);
                    set(Operation.WRITE, offset(), length(), false);
                    queue.submitSoon(this);
                    return;
                }
                request.data().setBytes(inRequest, data(), inBlocks, bytes);
            }
            position += bytes;
            if (result == Result.OK && position < end) {
                readBlocks();
            } else {
                request.complete(result);
                passTurn();
            }
        }
    }
}
