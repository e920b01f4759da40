package io.weft.cli;

import io.weft.agent.internal.Agent;
import io.weft.agent.internal.Enrolment;
import io.weft.agent.internal.Server;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;
/// `weft agent`.

@Command(
        name = "agent",
        description = "Make this storage server match an NvmeSubsystem: its volumes, ports, hosts and keys.")
final class AgentCommand implements Callable<Integer> {
    @Option(names = "--subsystem", required = true, paramLabel = "NAME", description = "The NvmeSubsystem to serve.")
    private String subsystem;

    @Option(
            names = "--state-dir",
            required = true,
            paramLabel = "DIR",
            description = "Where to keep what it takes to serve again after a reboot.")
    private Path stateDir;

    @Option(
            names = "--namespace",
            paramLabel = "NAME",
            description = "Where Weft's chart is installed (default: ${DEFAULT-VALUE}).")
    private String namespace = "weft";

    @Option(
            names = "--write-unit",
            paramLabel = "FILE",
            description = "Do not run: with an administrator's kubeconfig, give the agent an account,"
                    + " and write its kubeconfig into the state folder and its systemd unit here.")
    private @Nullable Path unit;

    @Mixin
    private StorageServerFlags serverFlags;

    @Mixin
    private MetricsFlags metrics;

    @Spec
    private CommandSpec command;

    @Override
    public Integer call() throws IOException, InterruptedException {
        var options = new Agent.Options(subsystem, namespace, stateDir);
        Server server = serverFlags.server();
        PrintWriter out = command.commandLine().getOut();
        if (unit != null) {
            Enrolment.write(options, server, words(), unit);
            out.println("wrote " + unit + "; start it with: systemctl enable --now " + unit.toAbsolutePath());
            return ExitCode.OK;
        }
        var agent = new Agent(options, server);
        Shutdown.onSignal(agent::stop);
        try (var monitoring = metrics.open()) {
            agent.run(monitoring, () -> out.println("serving " + subsystem));
        }
        return ExitCode.OK;
    }

    /// The command that the unit runs.
    private List<String> words() throws IOException {
        var words = new ArrayList<>(List.of(
                launcher().toString(),
                "agent",
                "--subsystem=" + subsystem,
                "--state-dir=" + stateDir.toAbsolutePath(),
                "--namespace=" + namespace));
        words.addAll(serverFlags.words());
        var listen = command.commandLine().getParseResult().matchedOption("--metrics-listen");
        if (listen != null) {
            words.add("--metrics-listen=" + listen.stringValues().getLast());
        }
        return words;
    }

    /// It stands one folder above the jar in a release archive, and two in a checkout.
    private static Path launcher() throws IOException {
        Path jar = Path.of(System.getProperty("java.class.path")).toAbsolutePath();
        return Stream.of("../weft", "../../weft")
                .map(above -> jar.resolveSibling(above).normalize())
                .filter(file -> Files.isRegularFile(file) && Files.isExecutable(file))
                .findFirst()
                .orElseThrow(() ->
                        new IOException("--write-unit needs the weft of a release archive, which the unit is to run"));
    }
}
