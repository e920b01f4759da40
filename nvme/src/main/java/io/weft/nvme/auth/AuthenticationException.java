package io.weft.nvme.auth;

import java.io.IOException;

/// A host and a controller did not accept each other. The connection must be closed. The message holds no secret.
public final class AuthenticationException extends IOException {
    public AuthenticationException(String message) {
        super(message);
    }
}
