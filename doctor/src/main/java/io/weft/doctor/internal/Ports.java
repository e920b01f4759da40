package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.warning;

import io.weft.crds.Port;
import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.net.InetAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;

/// The port that the user named, and then the others that the discovery log lists for the subsystem.
///
/// @param doubt why there may be more
record Ports(List<Port> all, Optional<Finding> doubt) {
    /// What an NvmeSubsystem can list.
    private static final int MAX = 64;

    static Ports find(Endpoint given, Endpoint discovery, Nqn subsystem, ConnectOptions options) throws IOException {
        List<DiscoveryEntry> entries;
        try {
            entries = readLog(discovery, options).stream()
                    .filter(entry -> entry.nqn().equals(subsystem))
                    .toList();
        } catch (IOException | BadInputException e) {
            return only(given, "no log at " + discovery);
        }
        if (entries.isEmpty()) {
            return only(given, "not in the log at " + discovery);
        }
        Endpoint resolved = Endpoint.of(given.transport(), given.resolve());
        var ports = new LinkedHashMap<Endpoint, Port>();
        ports.put(given, Port.of(given, 1));
        for (DiscoveryEntry entry : entries) {
            endpointOf(entry, Endpoint.of(discovery.transport(), discovery.resolve()))
                    .map(listed -> listed.equals(resolved) ? given : listed)
                    .ifPresent(endpoint -> ports.put(endpoint, Port.of(endpoint, entry.portId())));
        }
        return new Ports(ports.values().stream().limit(MAX).toList(), Optional.empty());
    }

    private static Ports only(Endpoint given, String reason) {
        Finding doubt = warning("discovery", reason + "; to find other paths, give --discovery");
        return new Ports(List.of(Port.of(given, 1)), Optional.of(doubt));
    }

    /// A discovery controller often has no key. A log in plain text does no harm: each port must still prove itself.
    private static List<DiscoveryEntry> readLog(Endpoint discovery, ConnectOptions options) throws IOException {
        try (var client = DiscoveryClient.connect(discovery, options)) {
            return client.subsystems();
        } catch (IOException | BadInputException e) {
            ConnectOptions plain =
                    ConnectOptions.of(options.host(), HostTls.DISABLED).withCommandTimeout(options.commandTimeout());
            if (plain.equals(options)) {
                throw e;
            }
            return readLog(discovery, plain);
        }
    }

    /// A target that listens on all its addresses may list just that.
    private static Optional<Endpoint> endpointOf(DiscoveryEntry entry, Endpoint discovery) {
        boolean anywhere =
                entry.address().ip().filter(InetAddress::isAnyLocalAddress).isPresent();
        return entry.endpoint()
                .map(port -> anywhere ? new Endpoint(port.transport(), discovery.host(), port.port()) : port);
    }
}
