package io.weft.nvme.tcp;

import io.netty.buffer.Unpooled;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Fields;
import java.io.IOException;

/// A CDC's end of a kickstart connection, after ICResp. It answers one request at a time.
final class KickstartResponder implements PduReader.Sink {
    private final TcpControllerLink link;
    private final Kickstart.Handler handler;
    private byte[] records = {};
    private boolean answering;

    KickstartResponder(TcpControllerLink link, Kickstart.Handler handler) {
        this.link = link;
        this.handler = handler;
    }

    @Override
    public void header(PduType type, PduHeader header, long dataLength) throws FatalTransportException {
        if (type != PduType.KD_REQ || answering) {
            throw FatalTransportException.outOfSequence("unexpected " + type + " on a kickstart connection");
        }
        int count = header.getInt(Field.KICKSTART_RECORDS);
        if (dataLength != (long) count * Kickstart.RECORD_BYTES) {
            throw FatalTransportException.invalid(Field.PDU_LENGTH, dataLength + " bytes for " + count + " records");
        }
        if (count > Kickstart.MAX_RECORDS) {
            throw FatalTransportException.unsupported(Field.KICKSTART_RECORDS, count + " kickstart records");
        }
        records = new byte[(int) dataLength];
        link.reader.receiveInto(Unpooled.wrappedBuffer(records), 0);
    }

    @Override
    public void complete(PduType type, PduHeader header, boolean intact) throws IOException {
        if (!intact) {
            throw new IOException("KDReq has a wrong data digest");
        }
        answering = true;
        handler.answer(link, new Kickstart.Request(header.getInt(Field.DISCOVERY_ENTRIES), records))
                .thenAcceptAsync(this::send, link.eventLoop())
                .exceptionallyAsync(
                        failure -> {
                            link.drop(Futures.asIoException(failure));
                            return null;
                        },
                        link.eventLoop());
    }

    private void send(Kickstart.Response response) {
        answering = false;
        if (!link.hasEnded()) {
            link.writer
                    .begin(PduType.KD_RESP, 0)
                    .set(Field.KICKSTART_STATUS, response.status())
                    .set(Field.FAILURE_REASONS, response.failureReasons());
            link.writer.send(
                    Fields.allocate(Fields.NQN_BYTES).nqn(0, response.cdc()).array());
        }
    }
}
