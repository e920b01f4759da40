package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoop;
import io.netty.channel.unix.Errors.NativeIoException;
import io.weft.nvme.tcp.FatalTransportException.Kind;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.tcp.PduType.Body;
import io.weft.nvme.transport.Futures;
import java.io.EOFException;
import java.io.IOException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/// What both ends of a connection do alike: read and write PDUs, and end it as section 3.5.1 says.
abstract class PduConnection extends ChannelInboundHandlerAdapter implements PduReader.Sink {
    /// SGL Identifiers (3.3.2): a Data Block at an offset in the capsule, and a Command Data Buffer.
    static final int SGL_IN_CAPSULE = 0x01;

    static final int SGL_COMMAND_BUFFER = 0x5a;

    /// HPDA and CPDA count dwords from zero, up to this.
    private static final int MAX_ALIGNMENT_FIELD = 31;

    private static final int TERMINATION_WAIT_SECONDS = 30;

    final Channel channel;
    final PduReader reader;
    final PduWriter writer;

    private final PduType termination;
    private boolean ended;

    PduConnection(Channel channel, boolean atHost) {
        this.channel = channel;
        reader = new PduReader(atHost, this);
        writer = new PduWriter(channel);
        termination = atHost ? PduType.H2C_TERM_REQ : PduType.C2H_TERM_REQ;
    }

    /// Judges any header but a termination request's.
    abstract void judge(PduType type, PduHeader header, long dataLength) throws IOException;

    /// Called once, when no more PDUs will be read.
    abstract void ended(IOException cause);

    public final EventLoop eventLoop() {
        return channel.eventLoop();
    }

    final boolean hasEnded() {
        return ended;
    }

    @Override
    public final void header(PduType type, PduHeader header, long dataLength) throws IOException {
        if (type.body == Body.ERROR_DATA) {
            throw new IOException("the peer ended the connection with %s (information %Xh)"
                    .formatted(Kind.titleOf(header.getInt(Field.ERROR_STATUS)), header.get(Field.ERROR_INFORMATION)));
        }
        judge(type, header, dataLength);
    }

    @Override
    public final void channelRead(ChannelHandlerContext context, Object message) {
        ByteBuf in = (ByteBuf) message;
        try {
            reader.read(in);
        } catch (FatalTransportException e) {
            terminate(e);
        } catch (IOException e) {
            drop(e);
        } finally {
            in.release();
        }
    }

    @Override
    public final void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        drop(
                cause instanceof NativeIoException socketError
                        ? new IOException(Sockets.plainReason(socketError), socketError)
                        : Futures.asIoException(cause));
    }

    @Override
    public final void channelInactive(ChannelHandlerContext context) {
        drop(new EOFException("the peer closed the connection"));
    }

    /// Closes at once.
    final void drop(IOException cause) {
        end(cause);
        writer.discard();
        channel.close();
    }

    /// Tells the peer what it did wrong, and gives it time to read that and close.
    private void terminate(FatalTransportException error) {
        writer.begin(termination, 0)
                .set(Field.ERROR_STATUS, error.kind.code)
                .set(Field.ERROR_INFORMATION, error.information);
        writer.send(reader.offendingHeader());
        writer.flush();
        end(error);
        Future<?> limit = eventLoop().schedule(() -> drop(error), TERMINATION_WAIT_SECONDS, TimeUnit.SECONDS);
        channel.closeFuture().addListener(_ -> limit.cancel(false));
    }

    private void end(IOException cause) {
        if (!ended) {
            ended = true;
            reader.stop();
            ended(cause);
        }
    }

    /// Checks the fields that ICReq and ICResp share, and returns the alignment that the peer asks for, in bytes.
    static int checkInitialization(PduHeader header) throws FatalTransportException {
        if (header.get(Field.FORMAT_VERSION) != 0) {
            throw FatalTransportException.unsupported(
                    Field.FORMAT_VERSION, "PDU format version " + header.get(Field.FORMAT_VERSION));
        }
        int alignment = header.getInt(Field.ALIGNMENT);
        if (alignment > MAX_ALIGNMENT_FIELD) {
            throw FatalTransportException.invalid(Field.ALIGNMENT, "an alignment above 128 bytes");
        }
        return (alignment + 1) * Integer.BYTES;
    }

    static int alignmentField(int bytes) {
        return bytes / Integer.BYTES - 1;
    }

    /// Checks that the range in an H2CData, C2HData or R2T continues a transfer of `total` bytes, `done` of which
    /// have moved, and returns its length. Only the end of the buffer may be off a dword.
    static int checkRange(PduHeader header, int done, int total) throws FatalTransportException {
        long offset = header.get(Field.DATA_OFFSET);
        long length = header.get(Field.DATA_LENGTH);
        if (offset + length > total) {
            throw new FatalTransportException(
                    Kind.OUT_OF_RANGE, length + " bytes at " + offset + " in a buffer of " + total);
        }
        if (offset != done) {
            throw FatalTransportException.outOfSequence("data at " + offset + " where " + done + " is next");
        }
        if (length == 0 || (length % Integer.BYTES != 0 && offset + length != total)) {
            throw FatalTransportException.invalid(Field.DATA_LENGTH, length + " bytes are no whole number of dwords");
        }
        return (int) length;
    }

    static void checkDataLength(PduHeader header, long carried) throws FatalTransportException {
        if (header.get(Field.DATA_LENGTH) != carried) {
            throw FatalTransportException.invalid(
                    Field.DATA_LENGTH, "the PDU carries " + carried + " bytes, not " + header.get(Field.DATA_LENGTH));
        }
    }
}
