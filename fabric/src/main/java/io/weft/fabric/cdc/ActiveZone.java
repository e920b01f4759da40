package io.weft.fabric.cdc;

import io.weft.nvme.text.Printable;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import java.util.List;

/// A zone in force. It stays the same object for as long as replacements of its group leave it unchanged, and is
/// compared by identity, so that sets of large zones are cheap.
final class ActiveZone {
    private final ZoneGroupId group;
    private final Zone zone;
    private final List<ZoneMember.Entity> hosts;
    private final List<ZoneMember.Entity> subsystems;

    ActiveZone(ZoneGroupId group, Zone zone) {
        this.group = group;
        this.zone = zone;
        hosts = entities(zone, Role.HOST);
        subsystems = entities(zone, Role.SUBSYSTEM);
    }

    private static List<ZoneMember.Entity> entities(Zone zone, Role role) {
        return zone.members().stream()
                .filter(ZoneMember.Entity.class::isInstance)
                .map(ZoneMember.Entity.class::cast)
                .filter(member -> member.role() == role)
                .distinct()
                .toList();
    }

    Zone zone() {
        return zone;
    }

    List<ZoneMember.Entity> members(Role role) {
        return role == Role.HOST ? hosts : subsystems;
    }

    @Override
    public String toString() {
        return "zone " + Printable.quote(zone.name()) + " in " + group;
    }
}
