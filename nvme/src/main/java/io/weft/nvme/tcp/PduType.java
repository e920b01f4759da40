package io.weft.nvme.tcp;

import org.jspecify.annotations.Nullable;

/// The PDU types of Figure 10, with what follows each one's header.
enum PduType {
    IC_REQ(0x00, 128, Body.BARE),
    IC_RESP(0x01, 128, Body.BARE),
    H2C_TERM_REQ(0x02, 24, Body.ERROR_DATA),
    C2H_TERM_REQ(0x03, 24, Body.ERROR_DATA),
    CAPSULE_CMD(0x04, 72, Body.ALIGNED_DATA),
    CAPSULE_RESP(0x05, 24, Body.HEADER_DIGEST),
    H2C_DATA(0x06, 24, Body.ALIGNED_DATA),
    C2H_DATA(0x07, 24, Body.ALIGNED_DATA),
    R2T(0x09, 24, Body.HEADER_DIGEST),
    KD_REQ(0x0a, 12, Body.PACKED_DATA),
    KD_RESP(0x0b, 10, Body.PACKED_DATA);

    enum Body {
        /// Nothing: digests are not agreed yet.
        BARE,
        /// The offending header, never with digests.
        ERROR_DATA,
        /// At most a header digest.
        HEADER_DIGEST,
        /// Digests, and data at PDO.
        ALIGNED_DATA,
        /// Digests, and data with no padding before it.
        PACKED_DATA
    }

    private static final @Nullable PduType[] BY_CODE = new PduType[256];

    static {
        for (PduType type : values()) {
            BY_CODE[type.code] = type;
        }
    }

    final int code;
    final int headerLength;
    final Body body;

    PduType(int code, int headerLength, Body body) {
        this.code = code;
        this.headerLength = headerLength;
        this.body = body;
    }

    static @Nullable PduType of(int code) {
        return BY_CODE[code];
    }

    boolean isFromController() {
        return (code & 1) != 0;
    }

    boolean takesHeaderDigest() {
        return body != Body.BARE && body != Body.ERROR_DATA;
    }

    boolean takesDataDigest() {
        return body == Body.ALIGNED_DATA || body == Body.PACKED_DATA;
    }
}
