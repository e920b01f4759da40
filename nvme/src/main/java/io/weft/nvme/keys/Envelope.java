package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import java.util.Base64;

/// The text form of what sealing stores and publishes: `weft-KIND-VERSION:BASE64`. Errors never quote the text.
enum Envelope {
    PUBLIC_KEY("weft-public-key-", "a node's public key"),
    PRIVATE_KEY("weft-private-key-", "a node's private key"),
    SEALED_KEY("weft-sealed-key-", "a sealed key");

    private static final String VERSION = "1:";

    private final String kind;
    private final String description;

    Envelope(String kind, String description) {
        this.kind = kind;
        this.description = description;
    }

    String wrap(byte[] content) {
        return kind + VERSION + Base64.getEncoder().encodeToString(content);
    }

    byte[] unwrap(String text, int minLength, int maxLength) {
        if (!text.startsWith(kind)) {
            throw new BadInputException("not " + description + ": it does not start with " + kind + VERSION);
        }
        if (!text.startsWith(kind + VERSION)) {
            throw new BadInputException(description + " has a format newer than version 1; upgrade Weft here");
        }
        try {
            byte[] content = Base64.getDecoder().decode(text.substring(kind.length() + VERSION.length()));
            if (content.length >= minLength && content.length <= maxLength) {
                return content;
            }
        } catch (IllegalArgumentException quotesTheKey) {
            // Reported below.
        }
        throw new BadInputException(description + " is damaged");
    }
}
