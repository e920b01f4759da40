package io.weft.crds.source;

import io.weft.crds.KeyOwner;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.RetainedKey;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.util.List;
import java.util.Optional;

/// The contents of an owner's Secrets, and all else that goes into the keys made from them. A change to any part is a
/// rotation. Its text form shows no key.
public record Credentials(
        Optional<KeySecret> tls, IdentityVersion version, Derivation derivation, List<DhchapKeys> dhchap) {
    private static final String DHCHAP_DATA_KEY = "dhchap";

    /// Reads the owner's Secrets.
    ///
    /// @throws BadInputException if one is missing or malformed
    public static Credentials read(Resources resources, KeyOwner owner) {
        return read(resources, owner, owner.tls().secretName().map(name -> KeySecret.read(resources, name)));
    }

    /// The same, with `tls` in place of what the TLS Secret holds.
    public static Credentials read(Resources resources, KeyOwner owner, Optional<KeySecret> tls) {
        return new Credentials(
                tls,
                IdentityVersion.of(owner.tls().identityVersion()),
                owner.tls().keyDerivation(),
                owner.dhchap()
                        .map(dhchap -> readDhchap(resources, dhchap.secretRef().name()))
                        .orElse(List.of()));
    }

    /// Reads one Secret of DH-HMAC-CHAP secrets.
    public static List<DhchapKeys> readDhchap(Resources resources, String name) {
        return KeySecret.value(resources, name, DHCHAP_DATA_KEY, "weft key generate --dhchap", DhchapKeys::parse);
    }

    /// What one host is given. Of a TLS key that is its retained key, unless the key is of type `00`: then that
    /// would be everyone's, so the host gets only the finished PSK.
    public HostKeys forHost(Nqn host, Nqn subsystem) {
        Optional<TlsKey> key = tls.flatMap(
                secret -> secret.keys().getFirst() instanceof ConfiguredKey configured && !configured.differsByHost()
                        ? pskFor(host, subsystem)
                        : secret.forHost(host, subsystem, derivation));
        return new HostKeys(key, version, DhchapKeys.forHost(dhchap, host));
    }

    /// What the target needs to complete the host's TLS handshake.
    public Optional<TlsPsk> pskFor(Nqn host, Nqn subsystem) {
        try {
            return tls.flatMap(secret -> secret.forHost(host, subsystem, derivation))
                    .map(key ->
                            key instanceof RetainedKey retained ? retained.tlsPsk(subsystem, version) : (TlsPsk) key);
        } catch (BadInputException tooLongForVersion0) {
            // The host meets the same error when it connects, and reports it. The other hosts must not suffer.
            return Optional.empty();
        }
    }
}
