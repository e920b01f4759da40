package io.weft.cli;

import io.weft.fabric.cdc.ZoneAdmin;
import io.weft.fabric.cdc.ZoneConfig;
import io.weft.nvme.Nqn;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/// `weft zones`: the subcommands that change zoning. Those that only look are in [ZoneReports].
@Command(
        name = "zones",
        description = "Inspect and change the zoning of the CDC that runs on this machine.",
        subcommands = {
            ZoneReports.ListAll.class,
            ZoneReports.Explain.class,
            ZoneReports.Matrix.class,
            ZoneReports.Export.class,
            ZoneReports.History.class,
            ZonesCommand.Configure.class,
            ZonesCommand.Activate.class,
            ZonesCommand.Deactivate.class,
            ZonesCommand.Forget.class
        })
final class ZonesCommand {
    /// What every subcommand has.
    abstract static class Subcommand implements Callable<Integer> {
        @Option(names = "--state-dir", required = true, paramLabel = "DIR", description = "That of the running CDC.")
        private Path stateDirectory;

        @Mixin
        Output output;

        @Override
        public Integer call() throws IOException {
            run(new ZoneAdmin(stateDirectory));
            return ExitCode.OK;
        }

        abstract void run(ZoneAdmin cdc) throws IOException;
    }

    record Switched(String name, Nqn originator, boolean active) {}

    @Command(
            name = "configure",
            description = "Replace the configured aliases and ZoneGroups. Hosts see no change until you activate one.")
    static final class Configure extends Subcommand {
        record Configured(int aliases, List<String> groups) {}

        @Option(
                names = {"-f", "--file"},
                required = true,
                paramLabel = "FILE",
                description = "YAML or JSON, as 'weft zones export' prints.")
        private Path file;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            ZoneConfig config = ZoneFile.read(file, cdc.snapshot().cdc());
            cdc.configure(config);
            List<String> groups =
                    config.groups().stream().map(group -> group.id().name()).toList();
            output.print(
                    new Configured(config.aliases().size(), groups),
                    () -> "configured; ZoneAliases: " + config.aliases().size() + ", ZoneGroups: " + groups.size()
                            + "; 'weft zones activate GROUP' puts one in force");
        }
    }

    @Command(name = "activate", description = "Put a configured ZoneGroup in force, with its aliases resolved.")
    static final class Activate extends Subcommand {
        @Parameters(paramLabel = "GROUP", description = "Its name.")
        private String name;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            var id = new ZoneGroupId(cdc.snapshot().cdc(), name);
            cdc.activate(id);
            output.print(new Switched(name, id.originator(), true), () -> "activated " + name);
        }
    }

    @Command(name = "deactivate", description = "Take a ZoneGroup out of force.")
    static final class Deactivate extends Subcommand {
        @Parameters(paramLabel = "GROUP", description = "Its name.")
        private String name;

        @Option(
                names = "--originator",
                paramLabel = "NQN",
                description = "The manager that it belongs to (default: the CDC).")
        private @Nullable Nqn originator;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            var id = new ZoneGroupId(originator == null ? cdc.snapshot().cdc() : originator, name);
            cdc.deactivate(id);
            output.print(new Switched(name, id.originator(), false), () -> "deactivated " + name);
        }
    }

    @Command(name = "forget", description = "Remove what a target, manager or host that is gone has registered.")
    static final class Forget extends Subcommand {
        record Forgotten(String owner) {}

        @Parameters(paramLabel = "OWNER", description = "Its NQN or address, as 'weft zones list' shows it under BY.")
        private String owner;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            cdc.forget(owner);
            output.print(new Forgotten(owner), () -> "removed the entries of " + owner);
        }
    }
}
