package io.weft.fabric.cdc;

import io.netty.util.NetUtil;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.zoning.IpFamily;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/// Zoning as the specification words it: no index and no cache, and every question answered by looking at everything.
final class NaiveFabric {
    record Registered(Nqn owner, DiscoveryEntry entry) {}

    /// Oldest first.
    final List<Registered> records = new ArrayList<>();

    final Map<ZoneGroupId, ZoneGroup> groups = new HashMap<>();
    final List<Peer> peers = new ArrayList<>();

    void register(Nqn owner, DiscoveryEntry entry) {
        for (int i = 0; i < records.size(); i++) {
            if (hasKey(records.get(i), owner, entry)) {
                records.set(i, new Registered(owner, entry));
                return;
            }
        }
        records.add(new Registered(owner, entry));
    }

    void deregister(Nqn owner, DiscoveryEntry entry) {
        records.removeIf(record -> hasKey(record, owner, entry));
    }

    private static boolean hasKey(Registered record, Nqn owner, DiscoveryEntry entry) {
        return record.owner.equals(owner)
                && record.entry.nqn().equals(entry.nqn())
                && record.entry.address().equals(entry.address());
    }

    Set<DiscoveryEntry> portsSeenBy(Peer host) {
        InetSocketAddress from = host.session.from();
        DiscoveryEntry connection = DiscoveryEntry.host(
                HostIdentity.of(host.session.nqn()), TransportAddress.of(Endpoint.of(Transport.TCP, from)));
        return listed(entry -> entry.isNvmSubsystem() && zoned(connection, entry));
    }

    Set<DiscoveryEntry> hostsSeenBy(Peer peer) {
        Nqn nqn = peer.session.nqn();
        return listed(entry -> !entry.isNvmSubsystem()
                && (entry.nqn().equals(nqn)
                        || records.stream()
                                .anyMatch(port -> port.owner.equals(nqn)
                                        && port.entry.isNvmSubsystem()
                                        && zoned(entry, port.entry))));
    }

    private Set<DiscoveryEntry> listed(Predicate<DiscoveryEntry> wanted) {
        return records.stream()
                .map(Registered::entry)
                .filter(wanted)
                .map(entry -> entry.withFlag(DiscoveryEntry.NOT_CONNECTED, !hasConnectedOwner(entry)))
                .collect(Collectors.toSet());
    }

    private boolean hasConnectedOwner(DiscoveryEntry entry) {
        return records.stream()
                .filter(record -> record.entry.equals(entry))
                .anyMatch(record ->
                        peers.stream().anyMatch(peer -> peer.session.nqn().equals(record.owner)));
    }

    private boolean zoned(DiscoveryEntry host, DiscoveryEntry port) {
        return groups.values().stream()
                .flatMap(group -> group.zones().stream())
                .anyMatch(zone -> holds(zone, Role.HOST, host) && holds(zone, Role.SUBSYSTEM, port));
    }

    private static boolean holds(Zone zone, Role role, DiscoveryEntry entry) {
        TransportAddress at = entry.address();
        for (ZoneMember member : zone.members()) {
            if (member instanceof ZoneMember.Entity m
                    && m.role() == role
                    && (m.nqn() == null || m.nqn().equals(entry.nqn()))
                    && (m.address() == null
                            || NetUtil.toAddressString(m.address()).equals(at.address()))
                    && (m.family() == null
                            || (m.family() == IpFamily.IPV6) == at.address().contains(":"))
                    && (m.protocol() == null || (m.protocol() == IpProtocol.TCP) == (at.type() == TransportAddress.TCP))
                    && (m.service() == null || m.service().toString().equals(at.service()))
                    && (m.portId() == null || (role == Role.SUBSYSTEM && m.portId() == entry.portId()))) {
                return true;
            }
        }
        return false;
    }
}
