package io.weft.cli;

import io.weft.cli.demo.Demo;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/// `weft demo`.
@Command(name = "demo", description = "Run a zoned, encrypted volume on this machine, and remove it again.")
final class DemoCommand implements Callable<Integer> {
    @Spec
    private CommandSpec command;

    @Override
    public Integer call() throws IOException {
        // The servers' logs would break up the story, and they warn of the refusals that it provokes.
        System.getProperties().putIfAbsent("org.slf4j.simpleLogger.defaultLogLevel", "error");
        var demo = new Demo(command.commandLine().getOut()::println);
        Shutdown.onSignal(demo::stop);
        demo.run();
        return ExitCode.OK;
    }
}
