package io.weft.cli;

import io.weft.blockdev.holder.Holder;
import io.weft.csi.rpc.UnixSockets;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(name = "holder", description = "Keep the engine's loop devices alive while it restarts.")
final class HolderCommand implements Callable<Integer> {
    @Spec
    private CommandSpec command;

    @Option(names = "--endpoint", required = true, paramLabel = "unix://PATH", description = "Where to listen.")
    private String endpoint;

    @Option(
            names = "--grace",
            paramLabel = "SECONDS",
            description =
                    "After SIGTERM, wait this long for an engine to have the devices (default: ${DEFAULT-VALUE}).")
    private int graceSeconds = 20;

    @Mixin
    private MetricsFlags metrics;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Duration grace = GraceFlags.seconds(graceSeconds);
        Shutdown shutdown = Shutdown.onSignal(grace);
        try (var holder = Holder.start(UnixSockets.parse(endpoint));
                var monitoring = metrics.open()) {
            monitoring.readyWhen("engine", holder::isDispensable);
            command.commandLine().getOut().println("listening on " + endpoint);
            shutdown.await();
            if (!holder.awaitDispensable(grace)) {
                throw new IOException("stopped while no engine was running: I/O to its loop devices now fails");
            }
        }
        return 0;
    }
}
