package io.weft.nvme.auth;

import java.util.Arrays;
import java.util.Optional;

/// What a transaction is for (SC_C).
public enum Purpose {
    /// Authentication alone (NOSC).
    AUTHENTICATE(0),
    /// Also generate a PSK, on an admin queue without TLS that is then given up (NEWTLSPSK).
    NEW_TLS_PSK(2),
    /// Also replace the generated PSK under which this admin queue was opened (REPLACETLSPSK).
    REPLACE_TLS_PSK(3);

    final int code;

    Purpose(int code) {
        this.code = code;
    }

    static Optional<Purpose> withCode(int code) {
        return Arrays.stream(values()).filter(purpose -> purpose.code == code).findFirst();
    }

    boolean generatesKey() {
        return this != AUTHENTICATE;
    }
}
