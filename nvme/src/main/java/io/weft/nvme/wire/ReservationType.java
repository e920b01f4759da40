package io.weft.nvme.wire;

import java.util.Arrays;
import java.util.Optional;

/// RTYPE: who may do what while a namespace is reserved.
public enum ReservationType {
    WRITE_EXCLUSIVE(1),
    EXCLUSIVE_ACCESS(2),
    WRITE_EXCLUSIVE_REGISTRANTS_ONLY(3),
    EXCLUSIVE_ACCESS_REGISTRANTS_ONLY(4),
    WRITE_EXCLUSIVE_ALL_REGISTRANTS(5),
    EXCLUSIVE_ACCESS_ALL_REGISTRANTS(6);

    /// The bit of RESCAP for reservations that persist through power loss.
    public static final int PERSISTENCE = 1;

    private final int code;

    ReservationType(int code) {
        this.code = code;
    }

    public static Optional<ReservationType> of(int code) {
        return Arrays.stream(values()).filter(type -> type.code == code).findAny();
    }

    public int code() {
        return code;
    }

    /// Whether RESCAP lists this type.
    public boolean isIn(int capabilities) {
        return (capabilities & (1 << code)) != 0;
    }

    /// Whether those who may not write may not read either.
    public boolean barsReads() {
        return code % 2 == 0;
    }

    /// Whether every registrant may write, rather than the holder alone.
    public boolean admitsRegistrants() {
        return code >= WRITE_EXCLUSIVE_REGISTRANTS_ONLY.code;
    }

    public boolean isHeldByAllRegistrants() {
        return code >= WRITE_EXCLUSIVE_ALL_REGISTRANTS.code;
    }
}
