package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;

/// NVMe's ASCII strings, which hold only the characters 20h to 7Eh.
final class Ascii {
    private static final String OUTSIDE = "[^\\x20-\\x7e]";

    private Ascii() {}

    /// For a field that something depends on: refuses what does not fit.
    static String require(String text, int maxBytes, String field) {
        if (text.length() > maxBytes || text.chars().anyMatch(c -> c < ' ' || c > '~')) {
            throw new BadInputException("%s %s is not up to %d printable ASCII characters"
                    .formatted(field, Printable.quote(text), maxBytes));
        }
        return text.stripTrailing();
    }

    /// For a label that is only ever shown: makes it fit.
    static String coerce(String text, int maxBytes) {
        String ascii = text.replaceAll(OUTSIDE, "?");
        return ascii.substring(0, Math.min(ascii.length(), maxBytes)).stripTrailing();
    }
}
