package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The name of a [TlsPsk] (NVMe/TCP 3.6.1.3). It crosses the network in the clear and is safe to log.
///
/// @param generated whether the key came from DH-HMAC-CHAP rather than from a configured key
/// @param hash the hash of the cipher suite
/// @param digest the key's digest in Base64; empty in version 0
public record PskIdentity(
        IdentityVersion version, boolean generated, Hash hash, Nqn host, Nqn subsystem, String digest) {
    private static final Pattern FORM =
            Pattern.compile("NVMe([01])([RG])0([12]) (\\S+) (\\S+?)(?: ([A-Za-z0-9+/=]{44,64}))?\0?");

    /// Reads an identity, with or without the NUL that the specification ends it with and no known peer sends.
    ///
    /// @throws BadInputException if it is malformed. The text is not quoted, since it may be a misplaced key.
    public static PskIdentity parse(String text) {
        Matcher fields = FORM.matcher(text);
        if (!fields.matches() || fields.group(1).equals("0") != (fields.group(6) == null)) {
            throw new BadInputException(
                    "the PSK identity is neither 'NVMe1R01 HOSTNQN SUBNQN DIGEST' nor" + " 'NVMe0R01 HOSTNQN SUBNQN'");
        }
        return new PskIdentity(
                IdentityVersion.of(Integer.parseInt(fields.group(1))),
                fields.group(2).equals("G"),
                Hash.withId(Integer.parseInt(fields.group(3))).orElseThrow(),
                new Nqn(fields.group(4)),
                new Nqn(fields.group(5)),
                Objects.requireNonNullElse(fields.group(6), ""));
    }

    public boolean isBetween(Nqn host, Nqn subsystem) {
        return this.host.equals(host) && this.subsystem.equals(subsystem);
    }

    PskIdentity withDigest(String digest) {
        return new PskIdentity(version, generated, hash, host, subsystem, digest);
    }

    /// The identity as it is sent.
    @Override
    public String toString() {
        return "NVMe" + version.number() + (generated ? 'G' : 'R') + hash.indicator() + " " + host + " " + subsystem
                + (digest.isEmpty() ? "" : " " + digest);
    }
}
