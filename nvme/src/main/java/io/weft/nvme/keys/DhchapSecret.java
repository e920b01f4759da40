package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Optional;

/// The secret with which a host or a controller proves itself in DH-HMAC-CHAP: `DHHC-1:01:...:`.
public final class DhchapSecret {
    static final String PREFIX = "DHHC-1";

    private final Interchange secret;

    private DhchapSecret(Interchange secret) {
        this.secret = secret;
    }

    /// Reads one secret. For the contents of a file or a Secret, see [DhchapKeys].
    ///
    /// @throws BadInputException if it is malformed
    public static DhchapSecret parse(String text) {
        return new DhchapSecret(Interchange.parse(text.strip(), PREFIX, Hash.SHA512));
    }

    public static DhchapSecret generate(Hash hash) {
        return new DhchapSecret(new Interchange(Optional.of(hash), Secret.random(hash.length())));
    }

    /// False for a secret of type `00`, which gives the same key under every name.
    boolean differsByName() {
        return secret.transform().isPresent();
    }

    /// A secret of type `00` that works as this one does for `owner`. If this one [#differsByName], the result
    /// tells nothing of the keys of other names.
    public DhchapSecret boundTo(Nqn owner) {
        return new DhchapSecret(new Interchange(Optional.empty(), new Secret(keyOf(owner))));
    }

    /// The HMAC of `parts` under the key that this secret gives `owner`.
    public byte[] sign(Nqn owner, Hash hash, byte[]... parts) {
        return hash.hmac(keyOf(owner), parts);
    }

    private byte[] keyOf(Nqn owner) {
        byte[] bytes = secret.secret().bytes();
        return secret.transform()
                .map(hash -> hash.hmacForFabrics(bytes, owner.value()))
                .orElse(bytes);
    }

    /// The secret in the clear, as nvme-cli and nvmet take it.
    public String reveal() {
        return secret.format(PREFIX);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof DhchapSecret that && secret.equals(that.secret);
    }

    @Override
    public int hashCode() {
        return secret.hashCode();
    }

    @Override
    public String toString() {
        return "DH-HMAC-CHAP secret";
    }
}
