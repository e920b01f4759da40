package io.weft.cli;

import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.weft.operator.removal.Removal;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;

/// The chart's hook, which is of no use to anyone else.
@Command(name = "pre-delete", hidden = true, description = "Make a cluster ready for 'helm uninstall', or refuse.")
final class PreDeleteCommand implements Callable<Integer> {
    @Override
    public Integer call() throws IOException {
        try (var client = new KubernetesClientBuilder().build()) {
            Removal.prepare(client);
        }
        return ExitCode.OK;
    }
}
