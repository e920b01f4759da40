package io.weft.fabric.cdc;

import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// Finds the zones that a host or a port is in, without looking at the others.
final class ZoneIndex {
    record Membership(ZoneMember.Entity member, ActiveZone zone) {}

    /// How a replacement changed a group. A changed zone is in both lists.
    record Difference(List<ActiveZone> removed, List<ActiveZone> added) {}

    private final Map<ZoneGroupId, Map<Zone, ActiveZone>> groups = new HashMap<>();
    private final Multimap<Object, Membership> byAnchor = new Multimap<>();

    /// Puts `zones` in place of the group's present ones. Only those that differ are indexed again.
    Difference replace(ZoneGroupId group, List<Zone> zones) {
        Map<Zone, ActiveZone> left = Objects.requireNonNullElseGet(groups.remove(group), HashMap::new);
        Map<Zone, ActiveZone> kept = HashMap.newHashMap(zones.size());
        var added = new ArrayList<ActiveZone>();
        for (Zone zone : zones) {
            ActiveZone active = left.remove(zone);
            if (active == null && !kept.containsKey(zone)) {
                active = new ActiveZone(group, zone);
                added.add(active);
            }
            if (active != null) {
                kept.put(active.zone(), active);
            }
        }
        if (!kept.isEmpty()) {
            groups.put(group, kept);
        }
        left.values().forEach(zone -> file(zone, byAnchor::remove));
        added.forEach(zone -> file(zone, byAnchor::add));
        return new Difference(List.copyOf(left.values()), added);
    }

    private static void file(ActiveZone zone, BiConsumer<Object, Membership> action) {
        for (Role role : Role.values()) {
            zone.members(role).forEach(member -> action.accept(Presence.anchor(member), new Membership(member, zone)));
        }
    }

    /// The zones that hold any of `presences`.
    Set<ActiveZone> zonesOf(Collection<Presence> presences) {
        return presences.stream()
                .flatMap(presence ->
                        memberships(presence).filter(membership -> presence.isSelectedBy(membership.member())))
                .map(Membership::zone)
                .collect(Collectors.toSet());
    }

    /// The members that have this NQN or address, whether or not the rest of them agrees.
    Stream<Membership> memberships(Presence presence) {
        return presence.anchors().stream().flatMap(anchor -> byAnchor.get(anchor).stream());
    }

    Stream<ActiveZone> zones() {
        return groups.values().stream().flatMap(group -> group.values().stream());
    }
}
