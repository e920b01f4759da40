package io.weft.cli;

import static java.util.Objects.requireNonNullElse;

import io.weft.doctor.ClusterView;
import io.weft.doctor.NodeVolume;
import io.weft.doctor.Overview;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// `weft status`.
@Command(name = "status", description = "Show who reaches what, over which paths, with which key generation.")
final class StatusCommand implements Callable<Integer> {
    @Option(
            names = "--state-dir",
            paramLabel = "DIR",
            description = "Show the volumes and live paths of the node whose state is here (default: the cluster).")
    private @Nullable Path stateDirectory;

    @Mixin
    private Output output;

    @Override
    public Integer call() throws IOException {
        if (stateDirectory != null) {
            List<NodeVolume> volumes = NodeVolume.list(stateDirectory);
            output.print(volumes, () -> volumes(volumes));
            return ExitCode.OK;
        }
        try (ClusterView cluster = cluster()) {
            Overview overview = Overview.of(cluster);
            output.print(overview, () -> destinations(overview) + "\n\n" + hosts(overview));
        }
        return ExitCode.OK;
    }

    static ClusterView cluster() {
        return ClusterView.open()
                .orElseThrow(() -> new BadInputException("no cluster is configured; set KUBECONFIG as for kubectl"));
    }

    private static String destinations(Overview overview) {
        return Output.table(
                List.of("DESTINATION", "STATE", "KEYS", "PORTS"),
                overview.destinations().stream()
                        .map(to -> List.of(to.name(), to.state(), join(to.acceptedKeys()), join(to.ports())))
                        .toList());
    }

    private static String hosts(Overview overview) {
        var rows = new ArrayList<List<String>>();
        for (Overview.Host host : overview.hosts()) {
            if (host.reaches().isEmpty()) {
                rows.add(List.of(host.name(), host.state(), "-", "-", "-"));
            }
            for (Overview.Reach to : host.reaches()) {
                rows.add(
                        List.of(host.name(), host.state(), to.destination(), join(to.heldKeys()), join(to.usedKeys())));
            }
        }
        return Output.table(List.of("HOST", "STATE", "REACHES", "KEYS HELD", "KEYS IN USE"), rows);
    }

    private static String volumes(List<NodeVolume> volumes) {
        var rows = new ArrayList<List<String>>();
        for (NodeVolume volume : volumes) {
            for (NodeVolume.Route path : volume.paths()) {
                rows.add(List.of(
                        volume.id(),
                        volume.device(),
                        path.endpoint(),
                        join(Stream.ofNullable(path.keyGeneration()).toList()),
                        requireNonNullElse(volume.problem(), path.detail())));
            }
        }
        return Output.table(List.of("VOLUME", "DEVICE", "PATH", "KEY", "STATE"), rows);
    }

    private static String join(List<?> values) {
        return values.isEmpty() ? "-" : values.stream().map(String::valueOf).collect(Collectors.joining(","));
    }
}
