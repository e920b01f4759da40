package io.weft.nvme.tcp;

import java.io.IOException;

/// The peer broke the protocol, and the connection must end with a termination request (3.5.1).
final class FatalTransportException extends IOException {
    /// The Fatal Error Status values of Figures 28 and 29.
    enum Kind {
        INVALID_HEADER_FIELD(1, "Invalid PDU Header Field"),
        SEQUENCE_ERROR(2, "PDU Sequence Error"),
        HEADER_DIGEST_ERROR(3, "Header Digest Error"),
        OUT_OF_RANGE(4, "Data Transfer Out of Range"),
        LIMIT_EXCEEDED(5, "Data Transfer or R2T Limit Exceeded"),
        UNSUPPORTED_PARAMETER(6, "Unsupported Parameter");

        final int code;
        private final String title;

        Kind(int code, String title) {
            this.code = code;
            this.title = title;
        }

        static String titleOf(int code) {
            for (Kind kind : values()) {
                if (kind.code == code) {
                    return kind.title;
                }
            }
            return "Fatal Error Status " + code;
        }
    }

    final Kind kind;

    /// FEI.
    final long information;

    FatalTransportException(Kind kind, long information, String reason) {
        super(kind.title + ": " + reason);
        this.kind = kind;
        this.information = information;
    }

    FatalTransportException(Kind kind, String reason) {
        this(kind, 0, reason);
    }

    static FatalTransportException invalid(PduHeader.Field field, String reason) {
        return new FatalTransportException(Kind.INVALID_HEADER_FIELD, field.offset, reason);
    }

    static FatalTransportException unsupported(PduHeader.Field field, String reason) {
        return new FatalTransportException(Kind.UNSUPPORTED_PARAMETER, field.offset, reason);
    }

    static FatalTransportException outOfSequence(String reason) {
        return new FatalTransportException(Kind.SEQUENCE_ERROR, reason);
    }
}
