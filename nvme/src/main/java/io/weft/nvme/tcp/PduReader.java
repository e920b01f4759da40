package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.FatalTransportException.invalid;
import static io.weft.nvme.tcp.PduHeader.COMMON_BYTES;
import static io.weft.nvme.tcp.PduHeader.DIGEST_BYTES;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.tcp.FatalTransportException.Kind;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.tcp.PduType.Body;
import java.io.IOException;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/// Cuts a byte stream into PDUs, for host and controller alike.
///
/// It keeps only the current header. Once that has passed every check that needs no state, the sink judges it and
/// says where the data belongs, and the data is copied there as it arrives. So a peer's lengths never size a buffer.
final class PduReader {
    /// A termination request carries at most this much of the offending header.
    static final int MAX_ERROR_DATA = 128;

    /// From this size, a system call of its own costs less than copying a PDU's data.
    private static final int BULK_BYTES = 32 * 1024;

    interface Sink {
        /// Judges a header. If `dataLength` is not zero, it must throw or call [PduReader#receiveInto].
        void header(PduType type, PduHeader header, long dataLength) throws IOException;

        /// The PDU is all here. It is `intact` unless its data digest was wrong, which is not fatal (3.5.2).
        void complete(PduType type, PduHeader header, boolean intact) throws IOException;
    }

    private enum State {
        COMMON_HEADER,
        HEADER,
        PADDING,
        DATA,
        DATA_DIGEST,
        STOPPED
    }

    private final boolean atHost;
    private final Sink sink;
    private final PduHeader header = new PduHeader();
    private final CRC32C dataCrc = new CRC32C();

    private Digests digests = Digests.NONE;
    private int alignment = Integer.BYTES;

    private State state = State.COMMON_HEADER;
    private PduType type = PduType.IC_REQ;
    private int headerBytes;
    private int dataStart;
    private boolean dataDigested;

    private ByteBuf destination = Unpooled.EMPTY_BUFFER;
    private int destinationIndex;
    private long dataLeft;
    private boolean bulk;
    private @Nullable ByteBuf lent;
    private int dataDigest;
    private int dataDigestBytes;

    PduReader(boolean atHost, Sink sink) {
        this.atHost = atHost;
        this.sink = sink;
    }

    /// Applies what ICReq and ICResp have settled. `alignment` is the one that this side asked for.
    void agree(Digests digests, int alignment) {
        this.digests = digests;
        this.alignment = alignment;
    }

    void receiveInto(ByteBuf buffer, int index) {
        destination = buffer;
        destinationIndex = index;
    }

    /// Whether the last PDU with data had much of it.
    boolean isInBulk() {
        return bulk;
    }

    boolean awaitsData() {
        return state == State.DATA && destination.isDirect();
    }

    /// An empty buffer over the place of the data that is still to come, to be filled and passed to [#read].
    ByteBuf lendDestination() {
        lent = destination.retainedSlice(destinationIndex, (int) dataLeft).clear();
        return lent;
    }

    /// Ignores everything from here on, and lets go of the destination.
    void stop() {
        state = State.STOPPED;
        destination = Unpooled.EMPTY_BUFFER;
    }

    /// As much of the current header as a termination request quotes.
    byte[] offendingHeader() {
        return Arrays.copyOf(header.bytes(), Math.min(headerBytes, type.headerLength));
    }

    /// Consumes all of `in`.
    @SuppressWarnings("ReferenceEquality") // Buffers are equal by content.
    void read(ByteBuf in) throws IOException {
        boolean inPlace = in == lent;
        lent = null;
        boolean advancing = true;
        while (advancing) {
            advancing = switch (state) {
                case COMMON_HEADER -> readCommonHeader(in);
                case HEADER -> readHeader(in);
                case PADDING -> readPadding(in);
                case DATA -> readData(in, inPlace);
                case DATA_DIGEST -> readDataDigest(in);
                case STOPPED -> false;
            };
        }
    }

    private boolean readCommonHeader(ByteBuf in) throws IOException {
        if (!fillHeader(in, COMMON_BYTES)) {
            return false;
        }
        PduType found = PduType.of(header.getInt(Field.TYPE));
        if (found == null || found.isFromController() != atHost) {
            throw invalid(Field.TYPE, "no PDU of type %02Xh goes this way".formatted(header.get(Field.TYPE)));
        }
        type = found;
        if (type.body == Body.ERROR_DATA) {
            checkTermination();
        } else if (type.takesHeaderDigest() && header.has(PduHeader.HEADER_DIGEST_FLAG) != digests.header()) {
            throw invalid(Field.FLAGS, "the header digest flag of " + type + " is not as agreed");
        } else if (header.get(Field.HEADER_LENGTH) != type.headerLength) {
            throw invalid(Field.HEADER_LENGTH, type + " has a header of " + header.get(Field.HEADER_LENGTH) + " bytes");
        }
        state = State.HEADER;
        return true;
    }

    /// A malformed termination request is not answered with another: the connection just ends.
    private void checkTermination() throws IOException {
        long length = header.get(Field.PDU_LENGTH);
        if (length < type.headerLength || length > type.headerLength + MAX_ERROR_DATA) {
            throw new IOException("the peer sent a termination request of " + length + " bytes");
        }
    }

    private boolean readHeader(ByteBuf in) throws IOException {
        boolean digested = digests.header() && type.takesHeaderDigest();
        int headerEnd = type.headerLength + (digested ? DIGEST_BYTES : 0);
        if (!fillHeader(in, headerEnd)) {
            return false;
        }
        if (digested && header.storedDigest() != header.computeDigest()) {
            throw new FatalTransportException(Kind.HEADER_DIGEST_ERROR, header.storedDigest(), "in " + type);
        }
        dataLeft = locateData(headerEnd);
        bulk = dataLeft == 0 ? bulk : dataLeft >= BULK_BYTES;
        state = State.PADDING;
        sink.header(type, header, dataLeft);
        return true;
    }

    /// Checks FLAGS, PDO and PLEN against each other, in the order of their offsets, and returns the data's
    /// length.
    private long locateData(int headerEnd) throws FatalTransportException {
        long length = header.get(Field.PDU_LENGTH);
        boolean hasBody = length > headerEnd;
        boolean flagged = type.takesDataDigest() && header.has(PduHeader.DATA_DIGEST_FLAG);
        if (flagged ? !digests.data() : (digests.data() && type.takesDataDigest() && hasBody)) {
            throw invalid(Field.FLAGS, "the data digest flag of " + type + " is not as agreed");
        }
        dataDigested = flagged && hasBody;
        dataStart = headerEnd;
        if (type.body == Body.ALIGNED_DATA && hasBody) {
            dataStart = header.getInt(Field.DATA_START);
            if (dataStart < headerEnd || dataStart % alignment != 0) {
                throw invalid(Field.DATA_START, "the data of " + type + " cannot start at byte " + dataStart);
            }
        }
        long dataLength = length - dataStart - (dataDigested ? DIGEST_BYTES : 0);
        if (dataLength < 0 || (hasBody && (type.body == Body.BARE || type.body == Body.HEADER_DIGEST))) {
            throw invalid(Field.PDU_LENGTH, type + " cannot be " + length + " bytes long");
        }
        return dataLength;
    }

    private boolean readPadding(ByteBuf in) {
        if (!fillHeader(in, dataStart)) {
            return false;
        }
        dataCrc.reset();
        state = State.DATA;
        return true;
    }

    private boolean readData(ByteBuf in, boolean inPlace) throws IOException {
        int length = (int) Math.min(dataLeft, in.readableBytes());
        if (length > 0) {
            if (dataDigested) {
                dataCrc.update(in.internalNioBuffer(in.readerIndex(), length));
            }
            if (inPlace) {
                in.skipBytes(length);
            } else {
                in.readBytes(destination, destinationIndex, length);
            }
            destinationIndex += length;
            dataLeft -= length;
        }
        if (dataLeft > 0) {
            return false;
        }
        if (dataDigested) {
            dataDigestBytes = 0;
            state = State.DATA_DIGEST;
        } else {
            finish(true);
        }
        return true;
    }

    private boolean readDataDigest(ByteBuf in) throws IOException {
        for (; dataDigestBytes < DIGEST_BYTES; dataDigestBytes++) {
            if (!in.isReadable()) {
                return false;
            }
            dataDigest = dataDigest >>> Byte.SIZE | in.readByte() << (Integer.SIZE - Byte.SIZE);
        }
        finish(dataDigest == (int) dataCrc.getValue());
        return true;
    }

    private void finish(boolean intact) throws IOException {
        state = State.COMMON_HEADER;
        destination = Unpooled.EMPTY_BUFFER;
        sink.complete(type, header, intact);
        headerBytes = 0;
    }

    private boolean fillHeader(ByteBuf in, int wanted) {
        int length = Math.min(wanted - headerBytes, in.readableBytes());
        if (length > 0) {
            in.readBytes(header.bytes(), headerBytes, length);
            headerBytes += length;
        }
        return headerBytes == wanted;
    }
}
