package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Base64;
import java.util.Optional;

/// What a TLS handshake runs on: an identity and its secret.
public final class TlsPsk implements TlsKey {
    private static final String LABEL = "nvme-tls-psk";

    private final PskIdentity identity;
    private final Secret secret;

    /// A ready-made pair, used as it is.
    public TlsPsk(PskIdentity identity, byte[] secret) {
        if (secret.length != identity.hash().length()) {
            throw new BadInputException("the key has " + secret.length + " bytes, and its identity calls for "
                    + identity.hash().length());
        }
        this.identity = identity;
        this.secret = new Secret(secret);
    }

    /// The PSK for a key that DH-HMAC-CHAP generated (NVMe/TCP 3.6.1.4).
    public static TlsPsk generated(byte[] key, Hash hash, Nqn host, Nqn subsystem) {
        return derive(key, Derivation.SPEC, new PskIdentity(IdentityVersion.V1, true, hash, host, subsystem, ""));
    }

    /// @param name the identity, still without its digest
    static TlsPsk derive(byte[] key, Derivation derivation, PskIdentity name) {
        Hash hash = name.hash();
        if (name.version() == IdentityVersion.V0) {
            return new TlsPsk(name, derivation.derive(hash, key, LABEL, "", name.toString(), hash.length()));
        }
        String digest = Base64.getEncoder()
                .encodeToString(hash.hmacForFabrics(key, name.host() + " " + name.subsystem() + " "));
        return new TlsPsk(
                name.withDigest(digest),
                derivation.derive(hash, key, LABEL, hash.indicator() + " ", digest, hash.length()));
    }

    /// Reads what [#reveal] and `nvme tls-key --export` write.
    static TlsPsk parse(String line) {
        String spaced = line.replaceAll("\\s+", " ");
        int split = spaced.lastIndexOf(' ');
        PskIdentity identity = PskIdentity.parse(spaced.substring(0, Math.max(split, 0)));
        // nvme-cli labels an exported key with the version of its identity.
        String key = spaced.substring(split + 1).replace("NVMeTLSkey-0:", ConfiguredKey.PREFIX + ":");
        return new TlsPsk(
                identity,
                Interchange.parse(key, ConfiguredKey.PREFIX, Hash.SHA384)
                        .secret()
                        .bytes());
    }

    public PskIdentity identity() {
        return identity;
    }

    public byte[] secret() {
        return secret.bytes();
    }

    /// The identity and the secret in the clear, as one line for `nvme tls-key --import` or a [KeyDirectory].
    public String reveal() {
        return identity + " " + new Interchange(Optional.of(identity.hash()), secret).format(ConfiguredKey.PREFIX);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof TlsPsk that && identity.equals(that.identity) && secret.equals(that.secret);
    }

    @Override
    public int hashCode() {
        return identity.hashCode();
    }

    @Override
    public String toString() {
        return "PSK " + identity;
    }
}
