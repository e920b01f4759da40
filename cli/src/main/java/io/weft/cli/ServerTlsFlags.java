package io.weft.cli;

import io.weft.nvme.BadInputException;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// The security options of every server.
final class ServerTlsFlags {
    @Option(
            names = "--keys",
            paramLabel = "DIR",
            description =
                    "A directory of keys, reloaded on change. The files 'psk' and 'dhchap' apply to every host; other files"
                            + " hold what 'weft key export' prints.")
    private @Nullable Path keys;

    @Option(
            names = "--tls",
            paramLabel = "required|permitted|disabled",
            description = "Whether hosts must use TLS (default: required, or permitted with --dhchap concat).")
    private @Nullable TlsMode tls;

    @Option(
            names = "--dhchap",
            paramLabel = "keyed|required|concat",
            description = "Which hosts must pass DH-HMAC-CHAP: those with a secret in --keys (default), all, or all"
                    + " without a TLS key, which must then generate one and come back with TLS.")
    private Demand demand = Demand.KEYED;

    @Mixin
    private DhchapFlags dhchap;

    @Mixin
    private AlgorithmFlags algorithms;

    /// Reads the keys, and watches them for as long as the process lives.
    ControllerTls open() {
        TlsMode mode = Objects.requireNonNullElse(tls, demand == Demand.CONCAT ? TlsMode.PERMITTED : TlsMode.REQUIRED);
        if (keys == null && demand != Demand.KEYED) {
            throw new BadInputException("DH-HMAC-CHAP is required but there are no secrets; run 'weft key generate"
                    + " --dhchap > DIR/dhchap' and pass --keys DIR");
        }
        if (keys == null && mode == TlsMode.REQUIRED) {
            throw new BadInputException("TLS is required but there are no keys; run 'weft key generate > DIR/psk' and"
                    + " pass --keys DIR, or pass --tls disabled");
        }
        return ControllerTls.of(mode, keys == null ? KeySource.of() : KeyDirectory.open(keys))
                .withSuites(algorithms.suites())
                .withGroups(algorithms.groups())
                .withDhchap(demand, dhchap.algorithms());
    }
}
