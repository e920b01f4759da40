package io.weft.cli;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.internal.CopyProgress;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/// `weft copy-target`.
@Command(
        name = "copy-target",
        description = "Copy a stopped target from its files into a Ceph pool. Run it again to go on after a break.")
final class CopyTargetCommand implements Callable<Integer> {
    private static final long REPORT_NANOS = TimeUnit.SECONDS.toNanos(2);

    @Option(
            names = "--state-dir",
            required = true,
            paramLabel = "DIR",
            description = "The target's state directory, which stays as it is.")
    private Path stateDirectory;

    @Mixin
    private CephFlags ceph;

    @Mixin
    private Output output;

    @Spec
    private CommandSpec command;

    private long nextReport = System.nanoTime();

    @Override
    public Integer call() throws IOException {
        CephOptions pool = ceph.options().orElseThrow(() -> new BadInputException("say where to with --ceph-pool"));
        CopyProgress all = Target.copyToCeph(stateDirectory, pool, this::report);
        output.print(
                all,
                () -> "copied and verified %s into %s; namespaces: %d".formatted(all.nqn(), pool, all.namespaces()));
        return ExitCode.OK;
    }

    private void report(CopyProgress progress) {
        if (System.nanoTime() - nextReport >= 0) {
            nextReport = System.nanoTime() + REPORT_NANOS;
            PrintWriter err = command.commandLine().getErr();
            err.printf("%d of %d MiB%n", progress.verifiedBytes() >> 20, progress.totalBytes() >> 20);
            err.flush();
        }
    }
}
