package io.weft.operator.plan;

import io.weft.crds.Zone;
import io.weft.nvme.Nqn;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoneMember.Entity;
import io.weft.nvme.zoning.ZoneProperty;
import java.net.InetAddress;
import java.util.List;
import java.util.stream.Stream;

/// A Zone's members, with names, selectors and aliases replaced by what they stand for.
record ResolvedZone(List<Entity> hosts, List<Entity> subsystems) {
    io.weft.nvme.zoning.Zone onTheWire(Zone zone) {
        return new io.weft.nvme.zoning.Zone(
                zone.name(),
                Stream.<ZoneMember>concat(hosts.stream(), subsystems.stream()).toList(),
                zone.getSpec().fabricEnforced() ? List.of(ZoneProperty.FABRIC_ENFORCED) : List.of());
    }

    List<Nqn> namedHosts() {
        return hosts.stream().flatMap(host -> Stream.ofNullable(host.nqn())).toList();
    }

    /// The addresses of the hosts that the zone knows by nothing else.
    List<InetAddress> bareAddresses() {
        return hosts.stream()
                .filter(host -> host.nqn() == null)
                .flatMap(host -> Stream.ofNullable(host.address()))
                .toList();
    }
}
