package io.weft.cli;

import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/// `weft cdc`.
@Command(name = "cdc", description = "Run a Centralized Discovery controller.")
final class CdcCommand implements Callable<Integer> {
    @Option(
            names = "--listen",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where to listen; repeat for more ports. The usual number is 8009, and 0 picks a free one.")
    private List<Endpoint> listen;

    @Option(names = "--state-dir", required = true, paramLabel = "DIR", description = "Where to keep the state.")
    private Path stateDirectory;

    @Option(
            names = "--manager",
            paramLabel = "NQN",
            description = "A host NQN that may zone, read unfiltered logs and register subsystems; repeat for more.")
    private List<Nqn> managers = new ArrayList<>();

    @Option(
            names = "--ddc",
            paramLabel = "NQN",
            description = "The host NQN of a storage system that may register its subsystems; repeat for more.")
    private List<Nqn> ddcs = new ArrayList<>();

    @Option(names = "--no-zoning", description = "Show every port to every host, and refuse zoning commands.")
    private boolean noZoning;

    @Option(
            names = "--capacity",
            paramLabel = "ENTRIES",
            description = "How many subsystem entries to hold, and as many host entries (default: ${DEFAULT-VALUE}).")
    private int capacity = CdcOptions.DEFAULT_CAPACITY;

    @Option(
            names = "--host-expiry",
            paramLabel = "SECONDS",
            description = "How long a host stays registered without a connection (default: ${DEFAULT-VALUE}).")
    private int hostExpiry = (int) CdcOptions.DEFAULT_HOST_EXPIRY.toSeconds();

    @Mixin
    private PullFlags pull;

    @Mixin
    private ServerTlsFlags tls;

    @Mixin
    private MetricsFlags metrics;

    @Spec
    private CommandSpec command;

    @Override
    public Integer call() throws IOException, InterruptedException {
        var options = new CdcOptions(stateDirectory, tls.open())
                .zoning(!noZoning)
                .pull(pull.options())
                .capacity(capacity)
                .hostExpiry(Duration.ofSeconds(hostExpiry));
        listen.forEach(options::listen);
        managers.forEach(options::manager);
        ddcs.forEach(options::ddc);

        Shutdown shutdown = Shutdown.onSignal();
        try (var monitoring = metrics.open();
                Cdc cdc = Cdc.start(options)) {
            new CdcMetrics(cdc, monitoring.registry()).register();
            monitoring.readyWhen("listening", () -> !cdc.endpoints().isEmpty());
            LoggerFactory.getLogger(Cdc.class).info("the CDC's NQN is {}", cdc.nqn());
            PrintWriter out = command.commandLine().getOut();
            cdc.endpoints().forEach(endpoint -> out.println("listening on " + endpoint.authority()));
            out.flush();
            shutdown.await();
        }
        return ExitCode.OK;
    }
}
