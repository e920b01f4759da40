package io.weft.nvme.rdma;

import io.weft.nvme.wire.Fields;
import java.io.IOException;

/// The private data with which a controller accepts a connection (Figure 6).
///
/// @param receives CRQSIZE
record QueueAcceptance(int receives) {
    private static final int BYTES = 32;
    private static final int DEFINED_BYTES = 4;
    private static final int FORMAT = 0;
    private static final int RECEIVE_QUEUE_SIZE = 2;

    byte[] encode() {
        return Fields.allocate(BYTES).u16(RECEIVE_QUEUE_SIZE, receives).array();
    }

    static QueueAcceptance parse(byte[] privateData) throws IOException {
        if (privateData.length >= DEFINED_BYTES) {
            Fields fields = Fields.wrap(privateData, DEFINED_BYTES, "an acceptance");
            if (fields.u16(FORMAT) == 0 && fields.u16(RECEIVE_QUEUE_SIZE) > 0) {
                return new QueueAcceptance(fields.u16(RECEIVE_QUEUE_SIZE));
            }
        }
        throw new IOException("what accepted the connection does not speak NVMe over RDMA");
    }
}
