package io.weft.cli;

import io.weft.csi.engine.EngineOptions;
import io.weft.csi.engine.EngineServer;
import io.weft.csi.rpc.UnixSockets;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(name = "engine", description = "Serve a node's block devices, apart from the CSI services.")
final class EngineCommand implements Callable<Integer> {
    @Spec
    private CommandSpec command;

    @Option(names = "--endpoint", required = true, paramLabel = "unix://PATH", description = "Where to listen.")
    private String endpoint;

    @Option(
            names = "--state-dir",
            required = true,
            paramLabel = "DIR",
            description = "Where to record the devices. It must be that of 'weft csi', for the node's key pair.")
    private Path stateDir;

    @Option(
            names = "--holder",
            paramLabel = "unix://PATH",
            description =
                    "The socket of 'weft holder' (default: start a holder as a child process when one is needed).")
    private @Nullable String holder;

    @Mixin
    private EngineFlags flags;

    @Mixin
    private GraceFlags grace;

    @Mixin
    private MetricsFlags metrics;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Path socket = UnixSockets.parse(endpoint);
        EngineOptions options =
                flags.options(stateDir, Optional.ofNullable(holder).map(UnixSockets::parse));
        Shutdown shutdown = Shutdown.onSignal(grace.limit());
        try (var engine = EngineServer.start(socket, options, NodeKeyPair.loadOrCreate(stateDir.resolve("node-key")));
                var monitoring = metrics.open()) {
            engine.monitorWith(monitoring);
            command.commandLine().getOut().println("listening on " + endpoint);
            shutdown.await();
            grace.linger(engine::isInUse, engine::canHandOver);
        }
        return 0;
    }
}
