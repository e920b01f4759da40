package io.weft.cli;

import io.weft.cli.ZonesCommand.Subcommand;
import io.weft.fabric.cdc.Access;
import io.weft.fabric.cdc.AccessMatrix;
import io.weft.fabric.cdc.ActiveGroup;
import io.weft.fabric.cdc.Registration;
import io.weft.fabric.cdc.Snapshot;
import io.weft.fabric.cdc.ZoneAdmin;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneProperty;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/// The subcommands of `weft zones` that only look.
final class ZoneReports {
    private ZoneReports() {}

    @Command(name = "list", description = "List the ZoneGroups, the active zones and what is registered.")
    static final class ListAll extends Subcommand {
        record GroupRow(
                String name,
                Nqn originator,
                String state,
                @Nullable Long generation,
                int zones) {}

        record ZoneRow(String group, Nqn originator, String name, boolean fabricEnforced, List<String> members) {}

        record EntryRow(
                String role, Nqn nqn, String address, int portId, boolean portLocal, String owner, boolean connected) {}

        record Report(Nqn cdc, boolean zoning, List<GroupRow> groups, List<ZoneRow> zones, List<EntryRow> entries) {}

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            Snapshot snapshot = cdc.snapshot();
            List<ZoneRow> zones = snapshot.active().stream()
                    .map(ActiveGroup::group)
                    .flatMap(group -> group.zones().stream().map(zone -> row(group.id(), zone)))
                    .toList();
            List<EntryRow> entries =
                    snapshot.records().stream().map(ListAll::row).toList();
            var report = new Report(snapshot.cdc(), snapshot.zoning(), groups(snapshot), zones, entries);
            output.print(report, () -> text(report));
        }

        private static List<GroupRow> groups(Snapshot snapshot) {
            var configured = new TreeMap<ZoneGroupId, ZoneGroup>();
            snapshot.config().groups().forEach(group -> configured.put(group.id(), group));
            var rows = new ArrayList<GroupRow>();
            for (ActiveGroup active : snapshot.active()) {
                ZoneGroup edited = configured.remove(active.group().id());
                boolean behind =
                        edited != null && !snapshot.config().resolve(edited).equals(active.group());
                rows.add(row(active.group(), behind ? "active, edited since" : "active", active.generation()));
            }
            configured.values().forEach(group -> rows.add(row(group, "configured", null)));
            return rows;
        }

        private static GroupRow row(ZoneGroup group, String state, @Nullable Long generation) {
            return new GroupRow(
                    group.id().name(),
                    group.id().originator(),
                    state,
                    generation,
                    group.zones().size());
        }

        private static ZoneRow row(ZoneGroupId group, Zone zone) {
            return new ZoneRow(
                    group.name(),
                    group.originator(),
                    zone.name(),
                    zone.properties().contains(ZoneProperty.FABRIC_ENFORCED),
                    zone.members().stream().map(Object::toString).toList());
        }

        private static EntryRow row(Registration record) {
            DiscoveryEntry entry = record.entry();
            return new EntryRow(
                    record.role().name().toLowerCase(Locale.ROOT),
                    entry.nqn(),
                    entry.address().toString(),
                    entry.portId(),
                    record.portLocal(),
                    record.owner(),
                    !entry.hasFlag(DiscoveryEntry.NOT_CONNECTED));
        }

        private static String text(Report report) {
            List<List<String>> groups = report.groups.stream()
                    .map(group -> List.of(
                            group.name,
                            group.originator.equals(report.cdc) ? "the CDC" : group.originator.value(),
                            group.state,
                            Objects.toString(group.generation, "-"),
                            Integer.toString(group.zones)))
                    .toList();
            List<List<String>> members = report.zones.stream()
                    .flatMap(zone -> (zone.members.isEmpty() ? List.of("-") : zone.members)
                            .stream().map(member -> List.of(zone.group, zone.name, member)))
                    .toList();
            List<List<String>> entries = report.entries.stream()
                    .map(entry -> List.of(
                            entry.role, entry.nqn.value(), entry.address, entry.owner, entry.connected ? "yes" : "no"))
                    .toList();
            return String.join(
                    "\n\n",
                    "CDC " + report.cdc + (report.zoning ? "" : "; zoning is off, so every host sees every port"),
                    Output.table(List.of("GROUP", "ORIGINATOR", "STATE", "GENERATION", "ZONES"), groups),
                    Output.table(List.of("GROUP", "ACTIVE ZONE", "MEMBER"), members),
                    Output.table(List.of("REGISTERED", "NQN", "ADDRESS", "BY", "CONNECTED"), entries));
        }
    }

    @Command(name = "explain", description = "Say why a host does or does not see each port of a subsystem.")
    static final class Explain extends Subcommand {
        @Option(names = "--hostnqn", required = true, paramLabel = "NQN", description = "The host.")
        private Nqn host;

        @Option(names = "--subnqn", required = true, paramLabel = "NQN", description = "The subsystem.")
        private Nqn subsystem;

        @Option(
                names = "--host-address",
                paramLabel = "IP",
                description = "Where the host connects from (default: where it is connected from, or has registered).")
        private @Nullable String address;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            InetAddress from = address == null ? null : MemberForm.ipAddress(address);
            List<Access.Verdict> verdicts = new Access(cdc.snapshot()).explain(host, from, subsystem);
            output.print(verdicts, () -> verdicts.stream().map(Explain::text).collect(Collectors.joining("\n")));
        }

        private static String text(Access.Verdict verdict) {
            return "The host" + (verdict.from().isEmpty() ? "" : " at " + verdict.from())
                    + (verdict.visible() ? " sees " : " does not see ")
                    + (verdict.port().isEmpty() ? "the subsystem" : verdict.port())
                    + ":\n  " + String.join("\n  ", verdict.reasons());
        }
    }

    @Command(name = "matrix", description = "Show how many ports of each subsystem each host sees.")
    static final class Matrix extends Subcommand {
        private static final int MAX_CELLS = 100_000;

        @Option(names = "--hosts", paramLabel = "TEXT", description = "Only hosts whose names contain this.")
        private String hosts = "";

        @Option(names = "--subsystems", paramLabel = "TEXT", description = "Only subsystems whose names contain this.")
        private String subsystems = "";

        @Option(names = "--svg", paramLabel = "FILE", description = "Also draw the matrix into this file.")
        private @Nullable Path svg;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            AccessMatrix matrix = new Access(cdc.snapshot()).matrix(hosts, subsystems);
            if (svg != null) {
                requireDrawable(matrix);
                try {
                    Files.writeString(svg, matrix.toSvg());
                } catch (IOException e) {
                    throw new IOException("cannot write the picture; check its directory: " + e.getMessage(), e);
                }
            }
            output.print(matrix, () -> text(matrix));
        }

        private static void requireDrawable(AccessMatrix matrix) {
            if ((long) matrix.hosts().size() * matrix.subsystems().size() > MAX_CELLS) {
                throw new BadInputException(matrix.hosts().size() + " hosts by "
                        + matrix.subsystems().size()
                        + " subsystems is over the limit of " + MAX_CELLS
                        + " cells; narrow it with --hosts and --subsystems, or use -o json alone");
            }
        }

        /// NQNs are too long to head columns, so the columns are numbered and named below.
        private static String text(AccessMatrix matrix) {
            requireDrawable(matrix);
            var heading = new ArrayList<>(List.of("HOST"));
            var legend = new ArrayList<List<String>>();
            matrix.subsystems().forEach((name, ports) -> {
                heading.add("S" + heading.size());
                legend.add(List.of(heading.getLast(), name, ports.toString()));
            });
            var rows = new ArrayList<List<String>>();
            for (AccessMatrix.Row row : matrix.hosts()) {
                var cells = new ArrayList<>(List.of(row.host()));
                matrix.subsystems()
                        .forEach((name, ports) ->
                                cells.add(row.visible(name) == 0 ? "-" : row.visible(name) + "/" + ports));
                rows.add(cells);
            }
            return Output.table(heading, rows) + "\n\n" + Output.table(List.of("COLUMN", "SUBSYSTEM", "PORTS"), legend);
        }
    }

    @Command(name = "export", description = "Print the configured aliases and ZoneGroups, as 'configure' reads them.")
    static final class Export extends Subcommand {
        @Option(names = "--active", description = "Print the ZoneGroups in force instead, the managers' included.")
        private boolean active;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            Snapshot snapshot = cdc.snapshot();
            ZoneFile file = active
                    ? ZoneFile.of(
                            snapshot.cdc(),
                            List.of(),
                            snapshot.active().stream().map(ActiveGroup::group).toList())
                    : ZoneFile.of(
                            snapshot.cdc(),
                            snapshot.config().aliases(),
                            snapshot.config().groups());
            String yaml = file.toYaml();
            output.print(file, () -> yaml);
        }
    }

    @Command(name = "history", description = "Show who changed what, oldest first.")
    static final class History extends Subcommand {
        record Line(String at, String who, String what) {}

        @Option(names = "--last", paramLabel = "N", description = "How many lines (default: 100).")
        private int count = 100;

        @Override
        void run(ZoneAdmin cdc) throws IOException {
            if (count < 1) {
                throw new BadInputException("--last must be 1 or more");
            }
            List<Line> lines = cdc.history(count).stream()
                    .map(record -> new Line(record.at().toString(), record.who(), record.what()))
                    .toList();
            List<List<String>> rows = lines.stream()
                    .map(line -> List.of(line.at, line.who, line.what))
                    .toList();
            output.print(lines, () -> Output.table(List.of("TIME", "WHO", "WHAT"), rows));
        }
    }
}
