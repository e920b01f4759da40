package io.weft.nvme;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.text.Printable;
import java.util.UUID;

/// An NVMe Qualified Name. Two are equal only when their bytes are: no case folding, no normalisation.
///
/// Neither `nqn.` nor the date and domain that should follow are checked, because deployed peers do without them.
/// Blanks are refused, because they separate the fields of a TLS PSK identity. So is a key, because names are logged.
public record Nqn(String value) implements Comparable<Nqn> {
    public static final int MAX_BYTES = 223;

    /// The name that every discovery subsystem answers to.
    public static final Nqn DISCOVERY = new Nqn("nqn.2014-08.org.nvmexpress.discovery");

    public Nqn {
        if (value.isEmpty() || value.startsWith("NVMeTLSkey-") || value.startsWith("DHHC-")) {
            throw invalid(value, "it must look like nqn.2026-01.com.example:name");
        }
        if (value.length() > MAX_BYTES || value.getBytes(UTF_8).length > MAX_BYTES) {
            throw invalid(value, "it is longer than " + MAX_BYTES + " bytes");
        }
        if (!isPlainAscii(value)
                && value.codePoints().anyMatch(c -> Character.isSpaceChar(c) || !Printable.isVisible(c))) {
            throw invalid(value, "it holds a blank or a control character");
        }
    }

    /// The name of an entity that has no naming authority.
    public static Nqn of(UUID uuid) {
        return new Nqn("nqn.2014-08.org.nvmexpress:uuid:" + uuid);
    }

    /// A large ZoneGroup holds a hundred thousand names, nearly always of this kind.
    private static boolean isPlainAscii(String value) {
        for (int i = 0; i < value.length(); i++) {
            if (value.charAt(i) <= ' ' || value.charAt(i) > '~') {
                return false;
            }
        }
        return true;
    }

    private static BadInputException invalid(String value, String reason) {
        return new BadInputException(Printable.quote(value) + " is not an NQN: " + reason);
    }

    @Override
    public int compareTo(Nqn other) {
        return value.compareTo(other.value);
    }

    @Override
    public String toString() {
        return value;
    }
}
