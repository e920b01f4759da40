package io.weft.nvme.rdma;

import io.weft.nvme.rdma.verbs.Terms;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Fields;

/// The private data with which a host asks for a connection (Figure 5).
///
/// @param entries the size of the submission queue, which HSQSIZE gives less one
/// @param receives HRQSIZE
/// @param controllerId zero for an admin queue
record QueueRequest(int queueId, int entries, int receives, int controllerId) {
    private static final int BYTES = 32;
    private static final int FORMAT = 0;
    private static final int QUEUE_ID = 2;
    private static final int RECEIVE_QUEUE_SIZE = 4;
    private static final int SEND_QUEUE_SIZE = 6;
    private static final int CONTROLLER_ID = 8;

    byte[] encode() {
        return Fields.allocate(BYTES)
                .u16(QUEUE_ID, queueId)
                .u16(RECEIVE_QUEUE_SIZE, receives)
                .u16(SEND_QUEUE_SIZE, entries - 1)
                .u16(CONTROLLER_ID, controllerId)
                .array();
    }

    /// Reads a request that a controller with these limits can grant.
    static QueueRequest admit(Terms host, RdmaPort.Limits limits) throws Rejection {
        if (host.privateData().length < BYTES) {
            throw new Rejection(RejectStatus.INVALID_LENGTH, host.privateData().length + " bytes");
        }
        Fields fields = Fields.wrap(host.privateData(), BYTES, "a request");
        if (fields.u16(FORMAT) != 0) {
            throw new Rejection(RejectStatus.INVALID_FORMAT, "format " + fields.u16(FORMAT));
        }
        if (host.inboundReads() == 0) {
            throw new Rejection(RejectStatus.INVALID_INBOUND_READS, "the host would serve no RDMA read");
        }
        var request = new QueueRequest(
                fields.u16(QUEUE_ID),
                fields.u16(SEND_QUEUE_SIZE) + 1,
                fields.u16(RECEIVE_QUEUE_SIZE),
                fields.u16(CONTROLLER_ID));
        request.check(limits);
        return request;
    }

    private void check(RdmaPort.Limits limits) throws Rejection {
        if (queueId > limits.ioQueues()) {
            throw new Rejection(RejectStatus.INVALID_QUEUE_ID, "there is no queue " + queueId);
        }
        if (entries < 2 || entries > limits.entries()) {
            throw new Rejection(RejectStatus.INVALID_SEND_QUEUE_SIZE, "a queue cannot have " + entries + " entries");
        }
        if (receives < entries - 1) {
            throw new Rejection(
                    RejectStatus.INVALID_RECEIVE_QUEUE_SIZE, receives + " receives for " + entries + " entries");
        }
        // Some hosts repeat the value of their Connect command here.
        if (queueId == 0 && controllerId != 0 && controllerId != Connect.ANY_CONTROLLER) {
            throw new Rejection(RejectStatus.INVALID_CONTROLLER_ID, "an admin queue names controller " + controllerId);
        }
    }
}
