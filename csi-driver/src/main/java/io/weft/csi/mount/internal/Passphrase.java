package io.weft.csi.mount.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;

/// What opens a key slot of a LUKS2 header.
public record Passphrase(String text) {
    /// The most that cryptsetup takes from a terminal.
    private static final int MAX_BYTES = 512;

    /// Leaves out the byte order mark and the line end that a file brings along, so that it can be typed too.
    ///
    /// @param key its name in the Secret
    public static Passphrase fromSecret(String key, String value) {
        var passphrase = new Passphrase(value.replaceFirst("^\uFEFF", "").replaceFirst("(?<![\r\n])[\r\n]++\\z", ""));
        int length = passphrase.bytes().length;
        if (length == 0 || length > MAX_BYTES || value.contains("\0")) {
            throw new BadInputException("'" + key + "' in the node-stage Secret must be from 1 to " + MAX_BYTES
                    + " bytes of UTF-8 text, without NULs");
        }
        return passphrase;
    }

    byte[] bytes() {
        return text.getBytes(UTF_8);
    }

    @Override
    public String toString() {
        return "(a passphrase)";
    }
}
