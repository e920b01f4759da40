package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.util.HexFormat;
import java.util.List;

/// What the zoning records require of a value, so that every record that exists can be encoded and read back equal.
final class Checks {
    private static final int MAX_U16 = 0xffff;

    private Checks() {}

    /// A name that fits a NUL-terminated ASCII field of `fieldBytes`.
    static void name(String what, String name, int fieldBytes) {
        if (name.isEmpty() || name.length() >= fieldBytes) {
            throw new BadInputException(
                    what + " name " + Printable.quote(name) + " must have 1 to " + (fieldBytes - 1) + " characters");
        }
        if (name.endsWith(" ") || name.chars().anyMatch(c -> c < ' ' || c > '~')) {
            throw new BadInputException(
                    what + " name " + Printable.quote(name) + " must be printable ASCII and not end with a blank");
        }
    }

    static void u16(String what, int value) {
        if (value < 0 || value > MAX_U16) {
            throw new BadInputException(what + " is " + value + ", outside 0 to " + MAX_U16);
        }
    }

    /// A copy of a list whose length travels in 16 bits.
    static <T> List<T> counted(String what, List<T> items) {
        u16("the number of " + what, items.size());
        return List.copyOf(items);
    }

    /// Opaque bytes in lower-case hexadecimal.
    static String hex(String what, String hex, int maxBytes) {
        if (hex.length() % 2 != 0 || hex.length() / 2 > maxBytes || !hex.chars().allMatch(HexFormat::isHexDigit)) {
            throw new BadInputException(what + " must be at most " + maxBytes + " bytes in hexadecimal");
        }
        return HexFormat.of().formatHex(HexFormat.of().parseHex(hex));
    }
}
