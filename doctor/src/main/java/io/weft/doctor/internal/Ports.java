package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.list;
import static io.weft.doctor.internal.Words.warning;

import io.weft.crds.Port;
import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/// The port that the user named, and then the others that the discovery log lists for the subsystem.
///
/// @param doubt why there may be more
record Ports(List<Port> all, Optional<Finding> doubt) {
    /// What an NvmeSubsystem can list.
    private static final int MAX = 64;

    /// Follows referrals: each of nvmet's ports lists only itself, and can refer to the others.
    static Ports find(Endpoint given, List<Endpoint> discovery, Nqn subsystem, ConnectOptions options)
            throws IOException {
        Endpoint named = resolved(given);
        var ports = new LinkedHashMap<Endpoint, Port>();
        ports.put(given, Port.of(given, 1));
        var logs = new ArrayList<>(discovery);
        var unread = new ArrayList<Endpoint>();
        boolean listed = false;
        for (int i = 0; i < Math.min(logs.size(), MAX); i++) {
            try {
                Endpoint log = resolved(logs.get(i));
                for (DiscoveryEntry entry : readLog(log, options)) {
                    Optional<Endpoint> port = endpointOf(entry, log).map(found -> found.equals(named) ? given : found);
                    if (entry.subsystemType() == DiscoveryEntry.REFERRAL) {
                        port.filter(other -> !logs.contains(other)).ifPresent(logs::add);
                    } else if (entry.isNvmSubsystem() && entry.nqn().equals(subsystem)) {
                        listed = true;
                        port.ifPresent(found -> ports.put(found, Port.of(found, entry.portId())));
                    }
                }
            } catch (IOException | BadInputException e) {
                unread.add(logs.get(i));
            }
        }
        String gap = unread.isEmpty() ? "not in the log at " + list(logs) : "no log at " + list(unread);
        Optional<Finding> doubt = (listed && unread.isEmpty())
                ? Optional.empty()
                : Optional.of(warning("discovery", gap + "; to find other paths, give --discovery"));
        return new Ports(ports.values().stream().limit(MAX).toList(), doubt);
    }

    private static Endpoint resolved(Endpoint endpoint) throws IOException {
        return Endpoint.of(endpoint.transport(), endpoint.resolve());
    }

    /// A discovery controller often has no key. A log in plain text does no harm: each port must still prove itself.
    private static List<DiscoveryEntry> readLog(Endpoint discovery, ConnectOptions options) throws IOException {
        try (var client = DiscoveryClient.connect(discovery, options)) {
            return client.read(LogKind.SUBSYSTEMS, Set.of()).entries();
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
