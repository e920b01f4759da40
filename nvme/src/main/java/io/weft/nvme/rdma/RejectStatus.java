package io.weft.nvme.rdma;

import io.weft.nvme.wire.Fields;
import java.util.Arrays;
import java.util.Optional;

/// Why a controller refuses a connection (Figure 11), and the private data that says so (Figure 7).
enum RejectStatus {
    INVALID_LENGTH(1, "Invalid Private Data Length"),
    INVALID_FORMAT(2, "Invalid RECFMT"),
    INVALID_QUEUE_ID(3, "Invalid QID"),
    INVALID_SEND_QUEUE_SIZE(4, "Invalid HSQSIZE"),
    INVALID_RECEIVE_QUEUE_SIZE(5, "Invalid HRQSIZE"),
    NO_RESOURCES(6, "No Resources"),
    INVALID_INBOUND_READS(7, "Invalid IRD"),
    INVALID_OUTBOUND_READS(8, "Invalid ORD"),
    INVALID_CONTROLLER_ID(9, "Invalid CNTLID");

    private static final int BYTES = 4;
    private static final int FORMAT = 0;
    private static final int STATUS = 2;

    private final int code;
    private final String title;

    RejectStatus(int code, String title) {
        this.code = code;
        this.title = title;
    }

    byte[] encode() {
        return Fields.allocate(BYTES).u16(STATUS, code).array();
    }

    /// The status in a rejection. One that comes from the connection manager itself has none.
    static Optional<String> describe(byte[] privateData) {
        Fields fields = Fields.wrap(Arrays.copyOf(privateData, BYTES), BYTES, "a rejection");
        int code = fields.u16(STATUS);
        if (fields.u16(FORMAT) != 0 || code == 0) {
            return Optional.empty();
        }
        return Optional.of(Arrays.stream(values())
                .filter(status -> status.code == code)
                .map(RejectStatus::toString)
                .findAny()
                .orElse("RDMA status %Xh".formatted(code)));
    }

    @Override
    public String toString() {
        return "RDMA " + title;
    }
}
