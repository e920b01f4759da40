package io.weft.cli;

import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import java.io.IOException;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Option;

/// The `--metrics-listen` option of every long-running command.
final class MetricsFlags {
    @Option(
            names = "--metrics-listen",
            paramLabel = "HOST:PORT",
            description = "Serve /metrics, /healthz and /readyz over HTTP here (default: nowhere).")
    private @Nullable Endpoint listen;

    /// Without the option, the metrics are still kept but nothing serves them.
    Monitoring open() throws IOException {
        var monitoring = new Monitoring();
        if (listen != null) {
            InetSocketAddress bound = monitoring.listen(new InetSocketAddress(listen.host(), listen.port()));
            LoggerFactory.getLogger(Monitoring.class)
                    .info(
                            "serving metrics on {}",
                            Endpoint.of(Transport.TCP, bound).authority());
        }
        return monitoring;
    }
}
