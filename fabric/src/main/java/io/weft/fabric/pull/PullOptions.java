package io.weft.fabric.pull;

import io.netty.util.NetUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.HostTls;
import java.net.InetAddress;
import java.util.List;
import java.util.Set;

/// Whom a CDC pulls from.
///
/// @param sources discovery controllers that it is told to read, wherever they are
/// @param networks where a DDC may ask to be read; with none, every request is refused
/// @param tls for the connections to all of them
/// @param mdns whether to announce the CDC and look for DDCs that ask
public record PullOptions(Set<Endpoint> sources, List<Network> networks, HostTls tls, boolean mdns) {
    public static final PullOptions NONE = new PullOptions(Set.of(), List.of(), HostTls.DISABLED, false);

    public PullOptions {
        sources = Set.copyOf(sources);
        networks = List.copyOf(networks);
        for (Endpoint source : sources) {
            if (source.port() == 0) {
                throw new BadInputException("cannot pull from " + source + ": give the port that it listens on");
            }
        }
    }

    /// The wildcard address is in no network: connecting to it would reach this machine.
    boolean allows(InetAddress address) {
        return !address.isAnyLocalAddress()
                && !address.isMulticastAddress()
                && networks.stream().anyMatch(network -> network.contains(address));
    }

    /// Only an IP address is allowed, since a name could resolve to anything.
    boolean allows(Endpoint endpoint) {
        InetAddress address = NetUtil.createInetAddressFromIpAddressString(endpoint.host());
        return address != null && allows(address);
    }
}
