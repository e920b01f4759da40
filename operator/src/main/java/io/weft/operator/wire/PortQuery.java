package io.weft.operator.wire;

import static io.weft.nvme.text.Printable.quote;

import io.netty.util.NetUtil;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.KeySecret;
import io.weft.crds.source.Resources;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// How to find the ports of a subsystem whose spec does not give them as IP addresses, which are all that a discovery
/// log can carry.
///
/// @param listed the ports in the spec, if there is no `discovery`
public record PortQuery(
        Nqn subsystem, List<Port> listed, @Nullable Endpoint discovery, ConnectOptions options) {
    /// As many as the status can hold.
    private static final int MAX_PORTS = 256;

    public static boolean isNeededFor(NvmeSubsystem subsystem) {
        return subsystem.getSpec().discovery() != null
                || subsystem.getSpec().ports().stream()
                        .anyMatch(port -> NetUtil.createByteArrayFromIpAddressString(port.address()) == null);
    }

    /// The query for one subsystem.
    ///
    /// @throws BadInputException if the discovery controller's Secret is unusable
    public static PortQuery of(NvmeSubsystem subsystem, Resources resources, HostIdentity manager) {
        NvmeSubsystem.Discovery discovery = subsystem.getSpec().discovery();
        HostTls tls = HostTls.DISABLED;
        if (discovery != null && discovery.secretRef() != null) {
            tls = HostTls.of(
                            TlsMode.REQUIRED,
                            KeySecret.read(resources, discovery.secretRef().name())
                                    .keys())
                    .withIdentityVersion(IdentityVersion.of(subsystem.tls().identityVersion()))
                    .withDerivation(subsystem.tls().keyDerivation());
        }
        return new PortQuery(
                subsystem.nqn(),
                subsystem.getSpec().ports(),
                discovery == null ? null : discovery.endpoint(),
                ConnectOptions.of(manager, tls));
    }

    /// Asks the network. Finding nothing is a failure, so that a target that is starting up loses no paths.
    public List<Port> run() throws IOException {
        return (discovery == null ? resolveNames() : readLog(discovery))
                .stream()
                        .distinct()
                        .sorted(Comparator.comparing(Port::portId)
                                .thenComparing(port -> port.endpoint().toString()))
                        .limit(MAX_PORTS)
                        .toList();
    }

    private List<Port> resolveNames() throws IOException {
        var ports = new ArrayList<Port>();
        for (Port port : listed) {
            for (InetAddress address : resolve(port.address())) {
                ports.add(new Port(port.transport(), NetUtil.toAddressString(address), port.port(), port.portId()));
            }
        }
        return ports;
    }

    private List<Port> readLog(Endpoint source) throws IOException {
        var ports = new ArrayList<Port>();
        try (var client = DiscoveryClient.connect(source, options)) {
            for (DiscoveryEntry entry : client.subsystems()) {
                // A target that listens on every address may say just that.
                boolean wildcard = entry.address()
                        .ip()
                        .filter(InetAddress::isAnyLocalAddress)
                        .isPresent();
                if (entry.nqn().equals(subsystem)) {
                    TransportAddress address =
                            wildcard ? entry.address().at(resolve(source.host())[0]) : entry.address();
                    address.endpoint().ifPresent(endpoint -> ports.add(Port.of(endpoint, entry.portId())));
                }
            }
        }
        if (ports.isEmpty()) {
            throw new IOException(
                    "%s lists no TCP or RDMA port of %s for host %s; check the NQN, and that the subsystem admits that host"
                            .formatted(source, subsystem, options.host().nqn()));
        }
        return ports;
    }

    private static InetAddress[] resolve(String name) throws IOException {
        try {
            return InetAddress.getAllByName(name);
        } catch (UnknownHostException e) {
            throw new IOException("the name " + quote(name) + " does not resolve; check it, or give an IP address", e);
        }
    }
}
