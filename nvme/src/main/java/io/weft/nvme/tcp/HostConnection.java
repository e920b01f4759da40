package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.FatalTransportException.invalid;
import static io.weft.nvme.tcp.FatalTransportException.outOfSequence;

import io.netty.channel.Channel;
import io.weft.nvme.tcp.PduHeader.Field;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// The side of a connection that opens it, with ICReq (3.1).
abstract class HostConnection extends PduConnection {
    private static final int MIN_H2C_DATA = 4096;

    private final CompletableFuture<Void> initialized = new CompletableFuture<>();
    private final Digests digests;
    private final int alignment;
    private int maxDataPduBytes;

    HostConnection(Channel channel, Digests digests, int alignment) {
        super(channel, true);
        this.digests = digests;
        this.alignment = alignment;
    }

    /// Judges a header that follows ICResp.
    abstract void judgeInitialized(PduType type, PduHeader header, long dataLength) throws IOException;

    abstract void lost(IOException cause);

    /// Sends ICReq, with MAXR2T left at one R2T for each command.
    final CompletableFuture<Void> initialize(int flags) {
        writer.begin(PduType.IC_REQ, flags)
                .set(Field.ALIGNMENT, alignmentField(alignment))
                .set(Field.DIGESTS, digests.toField());
        writer.send();
        return initialized;
    }

    /// MAXH2CDATA.
    final int maxDataPduBytes() {
        return maxDataPduBytes;
    }

    @Override
    final void judge(PduType type, PduHeader header, long dataLength) throws IOException {
        if (initialized.isDone() == (type == PduType.IC_RESP)) {
            throw outOfSequence(type + (initialized.isDone() ? " again" : " before ICResp"));
        }
        if (type == PduType.IC_RESP) {
            agree(header);
        } else {
            judgeInitialized(type, header, dataLength);
        }
    }

    private void agree(PduHeader response) throws FatalTransportException {
        int controllerAlignment = checkInitialization(response);
        Digests granted = Digests.fromField(response.getInt(Field.DIGESTS));
        if (!digests.includes(granted)) {
            throw invalid(Field.DIGESTS, "the controller enabled a digest that was not requested");
        }
        if (!granted.includes(digests)) {
            throw FatalTransportException.unsupported(Field.DIGESTS, "the controller declined a requested digest");
        }
        long maxData = response.get(Field.MAX_H2C_DATA);
        if (maxData < MIN_H2C_DATA || maxData % Integer.BYTES != 0) {
            throw invalid(Field.MAX_H2C_DATA, "MAXH2CDATA is " + maxData);
        }
        maxDataPduBytes = (int) Math.min(maxData, 1 << 30);
        reader.agree(granted, alignment);
        writer.agree(granted, controllerAlignment);
        initialized.complete(null);
    }

    @Override
    final void ended(IOException cause) {
        initialized.completeExceptionally(cause);
        lost(cause);
    }
}
