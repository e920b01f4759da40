package io.weft.nvme.tcp;

import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.wire.Fields;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// A DDC's end of a kickstart connection: one KDReq, one KDResp.
final class KickstartConnection extends HostConnection {
    private final CompletableFuture<Kickstart.Response> response = new CompletableFuture<>();
    private final Fields name = Fields.allocate(Fields.NQN_BYTES);

    KickstartConnection(Channel channel, Digests digests) {
        super(channel, digests, Integer.BYTES);
    }

    CompletableFuture<Kickstart.Response> ask(Kickstart.Request request) {
        initialize(PduHeader.KICKSTART_FLAG).thenRun(() -> {
            writer.begin(PduType.KD_REQ, 0)
                    .set(Field.KICKSTART_RECORDS, request.records().length / Kickstart.RECORD_BYTES)
                    .set(Field.DISCOVERY_ENTRIES, request.discoveryEntries());
            writer.send(request.records());
        });
        return response;
    }

    @Override
    void judgeInitialized(PduType type, PduHeader header, long dataLength) throws IOException {
        if (type != PduType.KD_RESP) {
            throw FatalTransportException.outOfSequence(type + " on a kickstart connection");
        }
        if (dataLength != Fields.NQN_BYTES) {
            throw FatalTransportException.invalid(Field.PDU_LENGTH, "KDResp carries " + dataLength + " bytes");
        }
        reader.receiveInto(Unpooled.wrappedBuffer(name.array()), 0);
    }

    @Override
    public void complete(PduType type, PduHeader header, boolean intact) throws IOException {
        if (!intact) {
            throw new IOException("KDResp has a wrong data digest");
        }
        if (type == PduType.KD_RESP) {
            response.complete(new Kickstart.Response(
                    header.getInt(Field.KICKSTART_STATUS), header.getInt(Field.FAILURE_REASONS), cdcName()));
        }
    }

    private Nqn cdcName() throws IOException {
        try {
            return name.nqn(0);
        } catch (BadInputException e) {
            throw new IOException("KDResp names no CDC: " + e.getMessage(), e);
        }
    }

    @Override
    void lost(IOException cause) {
        response.completeExceptionally(cause);
    }
}
