package io.weft.nvme.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.Locale;

/// How one key is derived from another. Older libnvme encoded the HKDF label in ways of its own, and the keys that it
/// put into keyrings are still in use.
public enum Derivation {
    /// NVMe/TCP 3.6.1.3, as in SPDK and nvme-cli from 2.16.
    SPEC,
    /// libnvme 1.7 to 1.15, and `--compat` in later nvme-cli: a little-endian length, and no length prefixes.
    LIBNVME,
    /// The same libnvme on an OpenSSL that keeps only the last piece of the label (some builds before 3.3.1).
    LIBNVME_OLD_OPENSSL;

    private static final int MAX_CONTEXT_BYTES = 255;

    /// Reads what [#toString] writes.
    public static Derivation parse(String name) {
        return Arrays.stream(values())
                .filter(derivation -> derivation.toString().equalsIgnoreCase(name))
                .findFirst()
                .orElseThrow(() -> new BadInputException(
                        Printable.quote(name) + " is not a key derivation; use one of " + Arrays.toString(values())));
    }

    /// HKDF-Extract, then this derivation's HKDF-Expand-Label over `contextPrefix + context`.
    byte[] derive(Hash hash, byte[] key, String label, String contextPrefix, String context, int length) {
        String kept = this == LIBNVME_OLD_OPENSSL ? context : contextPrefix + context;
        return hash.expand(hash.extract(key), info(label, kept.getBytes(UTF_8), length), length);
    }

    byte[] info(String label, byte[] context, int length) {
        byte[] fullLabel = ("tls13 " + label).getBytes(UTF_8);
        var info = new ByteArrayOutputStream();
        switch (this) {
            case SPEC -> {
                if (context.length > MAX_CONTEXT_BYTES) {
                    throw new BadInputException("the two NQNs are too long for a version 0 identity, which holds "
                            + MAX_CONTEXT_BYTES + " bytes; use identity version 1");
                }
                info.writeBytes(new byte[] {0, (byte) length, (byte) fullLabel.length});
                info.writeBytes(fullLabel);
                info.write(context.length);
            }
            case LIBNVME -> {
                info.writeBytes(new byte[] {(byte) length, 0});
                info.writeBytes(fullLabel);
            }
            case LIBNVME_OLD_OPENSSL -> {}
        }
        info.writeBytes(context);
        return info.toByteArray();
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
