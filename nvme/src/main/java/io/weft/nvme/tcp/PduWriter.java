package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.PduHeader.DIGEST_BYTES;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.tcp.PduType.Body;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/// Frames PDUs and gathers them, so that what one turn of the event loop produces leaves in one system call.
final class PduWriter {
    /// Data up to this size is copied in behind its header, which costs less than another buffer in the chain.
    private static final int MAX_COPIED_BYTES = 8192;

    private static final int CHUNK_BYTES = 32 * 1024;

    /// A full batch leaves at once, so that the peer has work while we produce the rest. It is as much as Linux takes
    /// through its network stack as one packet: a little more would cost a second trip.
    private static final int BATCH_BYTES = 62 * 1024;

    /// Large data counts for less, or each PDU would leave alone and end in a runt of a segment.
    private static final int BULK_DISCOUNT = 10;

    private final Channel channel;
    private final PduHeader header = new PduHeader();
    private final CRC32C dataCrc = new CRC32C();
    private final Runnable endOfTurn = this::endOfTurn;

    private Digests digests = Digests.NONE;
    private int alignment = Integer.BYTES;

    private PduType type = PduType.IC_REQ;
    private @Nullable ByteBuf chunk;
    private int batchBytes;
    private boolean flushScheduled;
    private long batch;

    PduWriter(Channel channel) {
        this.channel = channel;
    }

    /// Applies what ICReq and ICResp have settled. `alignment` is the one that the peer asked for.
    void agree(Digests digests, int alignment) {
        this.digests = digests;
        this.alignment = alignment;
    }

    /// Starts a PDU. Fill in its own fields, then call [#send].
    PduHeader begin(PduType type, int flags) {
        this.type = type;
        return header.reset(type, flags);
    }

    void send() {
        send(Unpooled.EMPTY_BUFFER, 0, 0);
    }

    void send(byte[] data) {
        send(Unpooled.wrappedBuffer(data), 0, data.length);
    }

    /// Sends the PDU with data. Large data is not copied: `data` is retained until the socket has taken it.
    void send(ByteBuf data, int index, int length) {
        boolean headerDigested = digests.header() && type.takesHeaderDigest();
        boolean dataDigested = digests.data() && type.takesDataDigest() && length > 0;
        int headerEnd = type.headerLength + (headerDigested ? DIGEST_BYTES : 0);
        int dataStart = headerEnd;
        if (type.body == Body.ALIGNED_DATA && length > 0) {
            dataStart = Math.ceilDiv(headerEnd, alignment) * alignment;
            header.set(Field.DATA_START, dataStart);
        }
        int pduLength = dataStart + length + (dataDigested ? DIGEST_BYTES : 0);
        header.set(Field.PDU_LENGTH, pduLength);
        header.add(
                (headerDigested ? PduHeader.HEADER_DIGEST_FLAG : 0) | (dataDigested ? PduHeader.DATA_DIGEST_FLAG : 0));
        if (headerDigested) {
            header.storeDigest();
        }

        room(dataStart).writeBytes(header.bytes(), 0, headerEnd).writeZero(dataStart - headerEnd);
        boolean bulk = length > MAX_COPIED_BYTES && data.isDirect();
        if (bulk) {
            chain(data.retainedSlice(index, length));
        } else if (length > 0) {
            room(length).writeBytes(data, index, length);
        }
        if (dataDigested) {
            dataCrc.reset();
            dataCrc.update(data.internalNioBuffer(index, length));
            room(DIGEST_BYTES).writeIntLE((int) dataCrc.getValue());
        }
        gather(bulk ? pduLength / BULK_DISCOUNT : pduLength);
    }

    private void chain(ByteBuf data) {
        ByteBuf headers = chunk;
        if (headers != null) {
            channel.write(headers.readRetainedSlice(headers.readableBytes()), channel.voidPromise());
        }
        channel.write(data, channel.voidPromise());
    }

    private ByteBuf room(int bytes) {
        ByteBuf current = chunk;
        if (current == null || current.writableBytes() < bytes) {
            writeChunk();
            current = channel.alloc().directBuffer(Math.max(bytes, CHUNK_BYTES));
            chunk = current;
        }
        return current;
    }

    private void writeChunk() {
        ByteBuf full = chunk;
        chunk = null;
        if (full != null) {
            channel.write(full, channel.voidPromise());
        }
    }

    /// A batch is full when another PDU like its last would not fit.
    private void gather(int bytes) {
        batchBytes += bytes;
        if (batchBytes + bytes > BATCH_BYTES) {
            flush();
        } else if (!flushScheduled) {
            flushScheduled = true;
            channel.eventLoop().execute(endOfTurn);
        }
    }

    private void endOfTurn() {
        flushScheduled = false;
        if (batchBytes > 0) {
            flush();
        }
    }

    void flush() {
        batchBytes = 0;
        batch++;
        writeChunk();
        channel.flush();
    }

    /// The number of the batch being gathered. The peer has seen nothing of it.
    long batch() {
        return batch;
    }

    /// Drops what has not been handed to the channel.
    void discard() {
        batchBytes = 0;
        if (chunk != null) {
            chunk.release();
            chunk = null;
        }
    }
}
