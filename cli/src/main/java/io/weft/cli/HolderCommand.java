package io.weft.cli;

import io.weft.blockdev.holder.Holder;
import io.weft.csi.rpc.UnixSockets;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(name = "holder", description = "Keep the engine's loop devices alive while it restarts.")
final class HolderCommand implements Callable<Integer> {
    /// How long a holder that is told to stop waits for an engine to take its descriptors.
    private static final Duration HANDOVER = Duration.ofSeconds(20);

    @Spec
    private CommandSpec command;

    @Option(names = "--endpoint", required = true, paramLabel = "unix://PATH", description = "Where to listen.")
    private String endpoint;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Shutdown shutdown = Shutdown.onSignal();
        try (var holder = Holder.start(UnixSockets.parse(endpoint))) {
            command.commandLine().getOut().println("listening on " + endpoint);
            shutdown.await();
            if (!holder.awaitDispensable(HANDOVER)) {
                throw new IOException("stopped while no engine was running: I/O to its loop devices now fails");
            }
        }
        return 0;
    }
}
