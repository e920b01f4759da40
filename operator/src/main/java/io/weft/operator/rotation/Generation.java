package io.weft.operator.rotation;

import io.weft.crds.Tls;
import io.weft.crds.source.KeySecret;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.RetainedKey;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.time.Instant;
import java.util.Optional;

/// One key, and everything else that goes into the PSKs made from it. A change to any of them is a rotation.
public record Generation(long number, Instant since, KeySecret secret, IdentityVersion version, Derivation derivation) {
    public static Generation of(long number, Instant since, KeySecret secret, Tls tls) {
        return new Generation(number, since, secret, IdentityVersion.of(tls.identityVersion()), tls.keyDerivation());
    }

    boolean hasSameKeysAs(Generation other) {
        return secret.equals(other.secret) && version == other.version && derivation == other.derivation;
    }

    /// What the host is given: its retained key. With a key of type `00` that would be the configured key itself,
    /// and so everyone's; then the host gets only the finished PSK.
    public Optional<TlsKey> forHost(Nqn host, Nqn subsystem) {
        boolean shared = secret.keys().getFirst() instanceof ConfiguredKey key && !key.differsByHost();
        return shared
                ? forTarget(host, subsystem).map(TlsKey.class::cast)
                : secret.forHost(host, subsystem, derivation);
    }

    /// What the target needs to admit the host.
    public Optional<TlsPsk> forTarget(Nqn host, Nqn subsystem) {
        try {
            return secret.forHost(host, subsystem, derivation)
                    .map(key ->
                            key instanceof RetainedKey retained ? retained.tlsPsk(subsystem, version) : (TlsPsk) key);
        } catch (BadInputException tooLongForVersion0) {
            // The host meets the same error when it connects, and reports it. The other hosts must not suffer.
            return Optional.empty();
        }
    }
}
