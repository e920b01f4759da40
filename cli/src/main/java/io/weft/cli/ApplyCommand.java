package io.weft.cli;

import io.weft.crds.WeftResource;
import io.weft.crds.source.Manifests;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.operator.ManifestApply;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
        name = "apply",
        description = {
            "Register subsystems and set zones on CDCs, from manifests and without a cluster.",
            "The manifests are the whole truth: ports and zones that an earlier run made under the same --hostnqn and DiscoveryController name, and that they no longer hold, are removed."
        })
final class ApplyCommand implements Callable<Integer> {
    @Spec
    private CommandSpec command;

    @Option(
            names = {"-f", "--filename"},
            required = true,
            paramLabel = "FILE_OR_DIR",
            description = "A manifest, or a folder of .yaml, .yml and .json files.")
    private Path source;

    @Option(names = "--dry-run", description = "Check the manifests and print the changes, but send none.")
    private boolean dryRun;

    @Mixin
    private ConnectFlags connect;

    @Mixin
    private Output output;

    @Override
    public Integer call() throws IOException {
        Manifests manifests = Manifests.read(source);
        if (WeftResource.KINDS.stream().allMatch(kind -> manifests.list(kind).isEmpty())) {
            throw new BadInputException(source + " holds none of Weft's resources; see examples/fabric.yaml");
        }
        var warnings = new ArrayList<String>();
        List<ManifestApply.Report> reports =
                new ManifestApply(manifests, connect.options(), dryRun, warnings::add).run();
        warnings.forEach(
                warning -> command.commandLine().getErr().println("weft: warning: " + Printable.escape(warning)));
        output.print(
                reports,
                () -> reports.isEmpty()
                        ? "the manifests are valid, and name no CDC to tell"
                        : reports.stream().map(this::describe).collect(Collectors.joining("\n")));
        return 0;
    }

    private String describe(ManifestApply.Report report) {
        int count = report.changes().size();
        String summary = count == 0
                ? "up to date"
                : count + (count == 1 ? " change" : " changes") + (dryRun ? " to make" : " made");
        return "%s at %s: %s".formatted(report.discoveryController(), report.endpoint(), summary)
                + report.changes().stream().map(change -> "\n  " + change).collect(Collectors.joining());
    }
}
