package io.weft.cli;

import io.netty.util.NetUtil;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.DriverOptions.Engine;
import io.weft.csi.DriverOptions.Node;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.rpc.UnixSockets;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.Spec;

/// `weft csi`.
@Command(name = "csi", description = "Serve the Container Storage Interface.")
final class CsiCommand implements Callable<Integer> {
    enum Services {
        ALL,
        NODE,
        CONTROLLER
    }

    @Option(names = "--endpoint", required = true, paramLabel = "unix://PATH", description = "Where to listen.")
    private String endpoint;

    @Option(names = "--node-id", paramLabel = "NAME", description = "The node's name. Only a controller needs none.")
    private @Nullable String nodeId;

    @Option(
            names = "--state-dir",
            required = true,
            paramLabel = "DIR",
            description = "Where to keep the host's identity, its key pair and its records.")
    private Path stateDir;

    @Option(
            names = "--manifests",
            paramLabel = "DIR",
            description = "Follow the resources and Secrets in these files (default: ask the API server).")
    private @Nullable Path manifests;

    @Option(names = "--services", paramLabel = "all|node|controller", description = "What to serve (default: all).")
    private Services services = Services.ALL;

    @Option(
            names = "--engine",
            paramLabel = "unix://PATH",
            description =
                    "The socket of a 'weft engine' with the same state folder (default: run one in this process).")
    private @Nullable String engine;

    @Option(names = "--hostnqn", paramLabel = "NQN", description = "The name to connect under (default: the node's).")
    private @Nullable Nqn hostNqn;

    @Option(names = "--address", paramLabel = "IP", description = "An address of this node; repeat for more.")
    private List<String> addresses = new ArrayList<>();

    @Option(
            names = "--unstage-timeout",
            paramLabel = "SECONDS",
            description = "How long an unstage waits for a lost target before it gives up cached writes"
                    + " (default: ${DEFAULT-VALUE}).")
    private int unstageSeconds = Node.DEFAULT_UNSTAGE_SECONDS;

    @Option(
            names = "--leader-election",
            description = "With --services controller: act only while holding the Lease weft-controller.")
    private boolean leaderElection;

    @Mixin
    private EngineFlags engineFlags;

    @Mixin
    private GraceFlags grace;

    @Mixin
    private MetricsFlags metrics;

    @Spec
    private CommandSpec command;

    @Override
    public Integer call() throws IOException, InterruptedException {
        var options = new DriverOptions(
                UnixSockets.parse(endpoint),
                stateDir,
                Optional.ofNullable(manifests),
                Optional.ofNullable(hostNqn),
                services == Services.CONTROLLER ? Optional.empty() : Optional.of(node()),
                services != Services.NODE,
                leaderElection);
        Shutdown shutdown = Shutdown.onSignal(grace.limit());
        try (var monitoring = metrics.open();
                var driver = CsiDriver.start(options, monitoring)) {
            command.commandLine().getOut().println("listening on " + endpoint);
            CompletableFuture<Void> deposed = driver.deposed().toCompletableFuture();
            deposed.thenRun(shutdown::request);
            shutdown.await();
            if (deposed.isDone()) {
                throw new IOException("lost the Lease weft-controller; start again to stand for election");
            }
            if (engine != null) {
                try (var client = new EngineClient(UnixSockets.parse(engine))) {
                    grace.linger(client::isInUse, () -> !client.isAlone());
                }
            }
        }
        return ExitCode.OK;
    }

    private Node node() {
        if (nodeId == null) {
            throw new BadInputException("the node service needs --node-id; pass it, or --services controller");
        }
        ParseResult given = command.commandLine().getParseResult();
        if (engine != null
                && Stream.of("--frontend", "--threads", "--write-log").anyMatch(given::hasMatchedOption)) {
            throw new BadInputException(
                    "with --engine, pass --frontend, --threads and --write-log to 'weft engine' instead");
        }
        return new Node(
                nodeId,
                engine == null
                        ? new Engine.Own(engineFlags.options(stateDir, Optional.empty()))
                        : new Engine.Apart(UnixSockets.parse(engine)),
                addresses.stream().map(CsiCommand::address).toList(),
                Duration.ofSeconds(unstageSeconds));
    }

    private static InetAddress address(String text) {
        InetAddress address = NetUtil.createInetAddressFromIpAddressString(text);
        if (address == null) {
            throw new BadInputException("--address takes an IP address, not " + Printable.quote(text));
        }
        return address;
    }
}
