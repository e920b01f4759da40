package io.weft.nvme.wire;

/// A completion queue entry. It is mutable so that the data path can reuse it.
public final class Completion {
    public static final int BYTES = 16;

    /// The SQ Head Pointer of a queue without flow control.
    public static final int NO_HEAD = 0xffff;

    private static final int RESULT = 0;
    private static final int QUEUE_HEAD = 8;
    private static final int QUEUE_ID = 10;
    private static final int COMMAND_ID = 12;
    private static final int STATUS_AND_PHASE = 14;

    private final Fields fields = Fields.allocate(BYTES);

    public Completion set(int queueId, int queueHead, int commandId, Status status, long result) {
        fields.u64(RESULT, result)
                .u16(QUEUE_HEAD, queueHead)
                .u16(QUEUE_ID, queueId)
                .u16(COMMAND_ID, commandId)
                .u16(STATUS_AND_PHASE, status.toField() << 1);
        return this;
    }

    /// The entry itself, not a copy.
    public byte[] bytes() {
        return fields.array();
    }

    /// Dwords 0 and 1.
    public long result() {
        return fields.u64(RESULT);
    }

    public int queueHead() {
        return fields.u16(QUEUE_HEAD);
    }

    public int commandId() {
        return fields.u16(COMMAND_ID);
    }

    /// Where in the entry the command identifier lies, for a transport that must point at a bad one.
    public static int commandIdOffset() {
        return COMMAND_ID;
    }

    public Status status() {
        return Status.fromField(fields.u16(STATUS_AND_PHASE) >>> 1);
    }
}
