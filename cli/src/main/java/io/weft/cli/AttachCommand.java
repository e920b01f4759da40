package io.weft.cli;

import io.weft.csi.engine.ForegroundDevice;
import io.weft.nvme.host.SessionOptions;
import java.io.IOException;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "attach",
        description = "Show a namespace as a block device, print its path, and serve it until stopped.")
final class AttachCommand implements Callable<Integer> {
    @Spec
    private CommandSpec command;

    @Parameters(paramLabel = "tcp://HOST:PORT/NQN", description = "The subsystem.")
    private SubsystemUrl subsystem;

    @Option(names = "--nsid", paramLabel = "N", description = "The namespace (default: the only one).")
    private @Nullable Integer nsid;

    @Option(names = "--read-only", description = "Send no write to the target.")
    private boolean readOnly;

    @Option(
            names = "--preempt",
            description = "Take the namespace's reservation, fencing any other writer, and release it at the end.")
    private boolean preempt;

    @Mixin
    private DeviceFlags devices;

    @Mixin
    private ConnectFlags connect;

    @Override
    public Integer call() throws IOException, InterruptedException {
        var options = new ForegroundDevice.Options(
                subsystem.nqn(),
                SessionOptions.of(List.of(subsystem.endpoint()), connect.options()),
                nsid == null ? OptionalInt.empty() : OptionalInt.of(nsid),
                readOnly,
                preempt,
                devices.frontend(),
                devices.threads());
        Shutdown shutdown = Shutdown.onSignal();
        try (var device = ForegroundDevice.open(options)) {
            command.commandLine().getOut().println(device.path());
            shutdown.await();
        }
        return 0;
    }
}
