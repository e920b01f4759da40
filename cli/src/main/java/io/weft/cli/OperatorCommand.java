package io.weft.cli;

import io.weft.monitoring.Monitoring;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.operator.cluster.WeftOperator;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "operator",
        description = {
            "Keep CDCs, keys and volume attachments in line with the custom resources in a cluster.",
            "The cluster is found as kubectl finds it, or from the pod's service account."
        })
final class OperatorCommand implements Callable<Integer> {
    @Option(
            names = "--namespace",
            paramLabel = "NAME",
            description = "Where the Secrets and the Lease are (default: the pod's or the context's namespace).")
    private @Nullable String namespace;

    @Option(
            names = "--hostnqn",
            paramLabel = "NQN",
            description =
                    "The name to connect under, which CDCs must have as a --manager (default: one made from the UID of the kube-system namespace).")
    private @Nullable Nqn hostNqn;

    @Option(
            names = "--resync-seconds",
            paramLabel = "N",
            description = "How often to read each CDC and repair what has drifted (default: 30).")
    private int resyncSeconds = 30;

    @Mixin
    private MetricsFlags metrics;

    @Override
    public Integer call() throws IOException {
        if (resyncSeconds < 1) {
            throw new BadInputException("--resync-seconds must be at least 1");
        }
        var stop = new CompletableFuture<Void>();
        Shutdown.onSignal(() -> stop.complete(null));
        try (Monitoring monitoring = metrics.open()) {
            new WeftOperator(namespace, hostNqn, Duration.ofSeconds(resyncSeconds), monitoring).runUntil(stop);
        }
        return 0;
    }
}
