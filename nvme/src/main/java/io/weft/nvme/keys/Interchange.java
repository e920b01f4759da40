package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Base64;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32;

/// The text form that TLS keys (NVMe/TCP 3.6.1.5) and DH-HMAC-CHAP secrets share: `PREFIX:xx:BASE64:`, where the
/// Base64 holds the key and its CRC-32. Errors never quote the text.
///
/// @param transform the hash that ties the key to an NQN, or none if the key is used as it is
record Interchange(Optional<Hash> transform, Secret secret) {
    private static final Pattern FIELDS = Pattern.compile(":([0-9]{2}):([^:]*):");

    /// @param longest the largest hash, and with it the longest key, that this kind of key may have
    static Interchange parse(String text, String prefix, Hash longest) {
        if (!text.startsWith(prefix + ":")) {
            throw new BadInputException("the key does not start with " + prefix + ": (see 'weft key generate')");
        }
        Matcher fields = FIELDS.matcher(text.substring(prefix.length()));
        if (!fields.matches()) {
            throw new BadInputException(
                    "the key does not have the form " + prefix + ":01:BASE64: (it ends with the last colon)");
        }
        int hashId = Integer.parseInt(fields.group(1));
        if (hashId > longest.id()) {
            throw new BadInputException("the key names an unknown hash; 00 to " + longest.indicator() + " exist");
        }
        byte[] decoded = decode(fields.group(2));
        int length = decoded.length - Integer.BYTES;
        if (length > longest.length() || Hash.withLength(length).isEmpty()) {
            throw new BadInputException("the key has a length that " + prefix + " does not allow; copy it again");
        }
        byte[] key = Arrays.copyOf(decoded, length);
        if (!Arrays.equals(withChecksum(key), decoded)) {
            throw new BadInputException("the key fails its CRC-32 check; copy it again");
        }
        return new Interchange(Hash.withId(hashId), new Secret(key));
    }

    String format(String prefix) {
        return "%s:%s:%s:"
                .formatted(
                        prefix,
                        transform.map(Hash::indicator).orElse("00"),
                        Base64.getEncoder().encodeToString(withChecksum(secret.bytes())));
    }

    private static byte[] decode(String base64) {
        try {
            return Base64.getDecoder().decode(base64);
        } catch (IllegalArgumentException quotesTheKey) {
            throw new BadInputException("the key is not valid Base64; copy it again");
        }
    }

    private static byte[] withChecksum(byte[] key) {
        var crc = new CRC32();
        crc.update(key);
        return ByteBuffer.allocate(key.length + Integer.BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(key)
                .putInt((int) crc.getValue())
                .array();
    }
}
