package io.weft.operator.plan;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.zoning.Zone;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/// What every CDC of one DiscoveryController should hold.
///
/// @param ports by subsystem
/// @param zones by name
public record DesiredFabric(SortedMap<Nqn, List<DiscoveryEntry>> ports, SortedMap<String, Zone> zones) {
    public static DesiredFabric empty() {
        return new DesiredFabric(new TreeMap<>(), new TreeMap<>());
    }

    public Stream<DiscoveryEntry> allPorts() {
        return ports.values().stream().flatMap(List::stream);
    }
}
