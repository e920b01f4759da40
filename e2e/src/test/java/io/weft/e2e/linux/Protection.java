package io.weft.e2e.linux;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.tls.HostTls;

/// The ways in which Weft and Linux can protect a connection between them. SHA-384 keys are not among them:
/// the guest's handshake daemon is too old for those.
enum Protection {
    NONE(false, false),
    DIGESTS(true, false),
    TLS(false, true),
    TLS_AND_DIGESTS(true, true),
    TLS_IDENTITY_0(IdentityVersion.V0, Derivation.SPEC),
    TLS_KEYED_BY_NVME_CLI(IdentityVersion.V1, Derivation.LIBNVME),
    TLS_IDENTITY_0_KEYED_BY_NVME_CLI(IdentityVersion.V0, Derivation.LIBNVME);

    final boolean digests;
    final boolean tls;
    private final IdentityVersion version;
    private final Derivation derivation;

    Protection(boolean digests, boolean tls) {
        this(digests, tls, IdentityVersion.V1, Derivation.SPEC);
    }

    Protection(IdentityVersion version, Derivation derivation) {
        this(false, true, version, derivation);
    }

    Protection(boolean digests, boolean tls, IdentityVersion version, Derivation derivation) {
        this.digests = digests;
        this.tls = tls;
        this.version = version;
        this.derivation = derivation;
    }

    HostTls hostTls(ConfiguredKey key) {
        return tls ? HostTls.required(key).withIdentityVersion(version).withDerivation(derivation) : HostTls.DISABLED;
    }

    /// Gives Linux the key. The guest's nvme-cli derives only in libnvme's old way, so Weft derives the others.
    void install(ConfiguredKey key, Keyring keyring, Nqn host, Nqn subsystem) {
        if (derivation == Derivation.LIBNVME) {
            keyring.addDerivedByNvmeCli(host, subsystem, key.reveal(), version.number());
        } else if (tls) {
            keyring.importLine(key.retain(host).tlsPsk(subsystem, version).reveal());
        }
    }
}
