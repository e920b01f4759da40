package io.weft.cli;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.Survey;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "discover", description = "List the subsystems that a discovery controller shows to a host.")
final class DiscoverCommand implements Callable<Integer> {
    @Parameters(paramLabel = "tcp://HOST:PORT", description = "A CDC, a target, or any other discovery controller.")
    private Endpoint endpoint;

    @Option(
            names = "--nqn",
            paramLabel = "NQN",
            description = "The discovery subsystem's unique NQN (default: the well-known one).")
    private Nqn nqn = Nqn.DISCOVERY;

    @Option(names = "--all", description = "Read the log unfiltered, as a CDC lets its managers do.")
    private boolean all;

    @Option(names = "--hosts", description = "List the registered hosts instead of the subsystems.")
    private boolean hosts;

    @Option(names = "--no-referrals", description = "List referrals without following them.")
    private boolean noReferrals;

    @Mixin
    private ConnectFlags connection;

    @Mixin
    private Output output;

    /// One entry of a Discovery log.
    ///
    /// @param connected false if a CDC has no connection to whoever registered the entry
    /// @param source the discovery controller that listed it
    @JsonInclude(JsonInclude.Include.NON_NULL)
    record Port(
            String type,
            Nqn nqn,
            String address,
            int portId,
            String tls,
            boolean connected,
            @Nullable String name,
            Endpoint source) {
        static Port of(DiscoveryEntry entry, Endpoint source) {
            String type = switch (entry.subsystemType()) {
                case DiscoveryEntry.NVM_SUBSYSTEM -> "subsystem";
                case DiscoveryEntry.REFERRAL -> "referral";
                case DiscoveryEntry.CURRENT_DISCOVERY -> "discovery";
                default -> "unknown";
            };
            String tls = entry.offersTls() ? "permitted" : "disabled";
            return new Port(
                    type,
                    entry.nqn(),
                    entry.address().toString(),
                    entry.portId(),
                    entry.requiresTls() ? "required" : tls,
                    !entry.hasFlag(DiscoveryEntry.NOT_CONNECTED),
                    entry.symbolicName().orElse(null),
                    source);
        }

        List<String> row() {
            return List.of(type, nqn.value(), address, Integer.toString(portId), tls, connected ? "yes" : "no");
        }
    }

    /// One entry of a Host Discovery log.
    @JsonInclude(JsonInclude.Include.NON_NULL)
    record Host(
            Nqn nqn,
            @Nullable UUID hostId,
            String address,
            boolean connected,
            @Nullable String name) {
        static Host of(DiscoveryEntry entry) {
            return new Host(
                    entry.nqn(),
                    entry.hostId().orElse(null),
                    entry.address().toString(),
                    !entry.hasFlag(DiscoveryEntry.NOT_CONNECTED),
                    entry.symbolicName().orElse(null));
        }

        List<String> row() {
            return List.of(
                    nqn.value(),
                    Objects.toString(hostId, ""),
                    address,
                    connected ? "yes" : "no",
                    Objects.toString(name, ""));
        }
    }

    @Override
    public Integer call() throws IOException {
        if (endpoint.port() == 0) {
            throw new BadInputException("cannot connect to port 0; give the port that the server printed");
        }
        ConnectOptions options = connection.options();
        if (hosts) {
            listHosts(options);
        } else {
            listPorts(options);
        }
        return 0;
    }

    private void listHosts(ConnectOptions options) throws IOException {
        List<Host> found = checked(read(LogKind.HOSTS, options), options).entries().stream()
                .map(Host::of)
                .toList();
        output.print(
                found,
                () -> found.isEmpty()
                        ? nothing("hosts", options)
                        : Output.table(
                                List.of("NQN", "HOST ID", "ADDRESS", "CONNECTED", "NAME"),
                                found.stream().map(Host::row).toList()));
    }

    private void listPorts(ConnectOptions options) throws IOException {
        Survey survey = noReferrals
                ? new Survey(Map.of(endpoint, read(LogKind.SUBSYSTEMS, options)), Map.of())
                : Survey.from(endpoint, nqn, options, wanted());
        checked(Objects.requireNonNull(survey.logs().get(endpoint)), options);
        List<Port> found = survey.logs().entrySet().stream()
                .flatMap(log -> log.getValue().entries().stream().map(entry -> Port.of(entry, log.getKey())))
                .toList();
        output.print(
                found,
                () -> found.isEmpty()
                        ? nothing("subsystems", options)
                        : Output.table(
                                List.of("TYPE", "NQN", "ADDRESS", "PORT ID", "TLS", "CONNECTED"),
                                found.stream().map(Port::row).toList()));
        if (!survey.unread().isEmpty()) {
            String reasons = survey.unread().entrySet().stream()
                    .limit(3)
                    .map(referral -> referral.getKey() + " (" + referral.getValue() + ")")
                    .collect(Collectors.joining(", "));
            throw new IOException(
                    "the list is incomplete: cannot follow %d of the referrals, such as %s; --no-referrals skips them"
                            .formatted(survey.unread().size(), reasons));
        }
    }

    private DiscoveryLog read(LogKind kind, ConnectOptions options) throws IOException {
        try (var client = new DiscoveryClient(Controller.connect(endpoint, nqn, options))) {
            if (kind == LogKind.HOSTS && !client.takesRegistrations()) {
                throw new IOException(endpoint + " is a plain discovery controller, which keeps no list of hosts");
            }
            return client.read(kind, wanted());
        }
    }

    private Set<LogOption> wanted() {
        return all ? Set.of(LogOption.EXTENDED, LogOption.ALL) : Set.of(LogOption.EXTENDED);
    }

    private DiscoveryLog checked(DiscoveryLog log, ConnectOptions options) throws IOException {
        if (all && !log.options().contains(LogOption.ALL)) {
            throw new IOException(endpoint + " does not show " + options.host().nqn()
                    + " its unfiltered log; pass a manager's --hostnqn, or leave out --all");
        }
        return log;
    }

    private String nothing(String what, ConnectOptions options) {
        return endpoint + " shows no " + what + " to " + options.host().nqn();
    }
}
