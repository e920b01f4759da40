package io.weft.fabric.ddc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.List;

/// The discovery entries of a subsystem's ports.
final class Ports {
    private final List<DiscoveryEntry> entries = new ArrayList<>();

    Ports(Nqn subsystem, List<Endpoint> listening, TlsMode tls) throws IOException {
        for (Endpoint port : listening) {
            var entry = DiscoveryEntry.subsystem(
                    subsystem, Endpoint.of(port.transport(), resolve(port)), entries.size() + 1);
            entries.add(tls == TlsMode.DISABLED ? entry : entry.withTls(tls == TlsMode.REQUIRED));
        }
    }

    /// A port that listens on every address is given as `local`, the one that its reader is known to reach.
    List<DiscoveryEntry> seenFrom(InetAddress local) {
        return entries.stream()
                .map(entry -> entry.address()
                                .ip()
                                .filter(InetAddress::isAnyLocalAddress)
                                .isPresent()
                        ? entry.withAddress(entry.address().at(local))
                        : entry)
                .toList();
    }

    /// This machine's address on the route to a peer. Connecting a datagram socket sends nothing.
    static InetAddress localAddressTowards(Endpoint peer) throws IOException {
        try (var probe = new DatagramSocket()) {
            probe.connect(resolve(peer));
            return probe.getLocalAddress();
        }
    }

    private static InetSocketAddress resolve(Endpoint endpoint) throws UnknownHostException {
        return new InetSocketAddress(InetAddress.getByName(endpoint.host()), endpoint.port());
    }
}
