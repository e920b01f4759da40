package io.weft.nvme.keys;

import io.weft.nvme.Nqn;
import java.util.Objects;

/// One host's share of a [ConfiguredKey].
public final class RetainedKey implements TlsKey {
    private final Nqn host;
    private final Hash hash;
    private final Derivation derivation;
    private final Secret secret;

    RetainedKey(Nqn host, Hash hash, Derivation derivation, Secret secret) {
        this.host = host;
        this.hash = hash;
        this.derivation = derivation;
        this.secret = secret;
    }

    public Nqn host() {
        return host;
    }

    /// The hash of the configured key. Peers expect the cipher suite that goes with it.
    public Hash hash() {
        return hash;
    }

    public Derivation derivation() {
        return derivation;
    }

    Secret secret() {
        return secret;
    }

    public TlsPsk tlsPsk(Nqn subsystem, IdentityVersion version) {
        return tlsPsk(subsystem, version, hash);
    }

    /// The PSK for the cipher suite that uses `suiteHash`.
    public TlsPsk tlsPsk(Nqn subsystem, IdentityVersion version, Hash suiteHash) {
        return TlsPsk.derive(
                secret.bytes(), derivation, new PskIdentity(version, false, suiteHash, host, subsystem, ""));
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof RetainedKey that
                && host.equals(that.host)
                && hash == that.hash
                && derivation == that.derivation
                && secret.equals(that.secret);
    }

    @Override
    public int hashCode() {
        return Objects.hash(host, hash, derivation);
    }

    @Override
    public String toString() {
        return "retained key of " + host;
    }
}
