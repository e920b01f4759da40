package io.weft.cli;

import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.util.List;
import picocli.CommandLine.Option;

/// How a configured key becomes a TLS identity and PSK.
final class DerivationFlags {
    @Option(
            names = "--identity-version",
            paramLabel = "0|1",
            description = "The form of the PSK identity (default: 1). SPDK knows only 0.")
    private int identityVersion = 1;

    @Option(
            names = "--derivation",
            paramLabel = "NAME",
            description =
                    "How keys are derived: spec (default), libnvme (nvme-cli before 2.16) or libnvme-old-openssl.")
    private String derivation = Derivation.SPEC.toString();

    HostTls hostTls(TlsMode mode, List<? extends TlsKey> keys) {
        return HostTls.of(mode, keys)
                .withIdentityVersion(IdentityVersion.of(identityVersion))
                .withDerivation(Derivation.parse(derivation));
    }
}
