package io.weft.nvme.tls;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/// A handshake failed or a session broke, and the connection is closed. The message holds no key.
public final class TlsException extends IOException {
    TlsException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
