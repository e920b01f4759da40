package io.weft.cli;

import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// The security options of every server.
final class ServerTlsFlags {
    @Option(
            names = "--keys",
            paramLabel = "DIR",
            description = "A directory of keys, reloaded on change. The file 'psk' applies to every host; other files"
                    + " hold what 'weft key export' prints.")
    private @Nullable Path keys;

    @Option(
            names = "--tls",
            paramLabel = "required|permitted|disabled",
            description = "Whether hosts must use TLS (default: required).")
    private TlsMode mode = TlsMode.REQUIRED;

    @Mixin
    private AlgorithmFlags algorithms;

    /// Reads the keys, and watches them for as long as the process lives.
    ControllerTls open() {
        if (keys == null && mode == TlsMode.REQUIRED) {
            throw new BadInputException("TLS is required but there are no keys; run 'weft key generate > DIR/psk' and"
                    + " pass --keys DIR, or pass --tls disabled");
        }
        return ControllerTls.of(mode, keys == null ? KeySource.of() : KeyDirectory.open(keys))
                .withSuites(algorithms.suites())
                .withGroups(algorithms.groups());
    }
}
