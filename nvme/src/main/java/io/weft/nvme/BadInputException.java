package io.weft.nvme;

import org.jspecify.annotations.Nullable;

/// Something that a user or a peer supplied is malformed. The message is one line, fit to show, and holds no key.
public final class BadInputException extends IllegalArgumentException {
    public BadInputException(String message) {
        super(message);
    }

    public BadInputException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
