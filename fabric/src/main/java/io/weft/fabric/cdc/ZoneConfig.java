package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneMember;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// ZoneDBConfig: the aliases and ZoneGroups that the CDC's own administrator has prepared. None of it has any effect
/// until a group is activated.
public record ZoneConfig(List<ZoneAlias> aliases, List<ZoneGroup> groups) {
    static final ZoneConfig EMPTY = new ZoneConfig(List.of(), List.of());

    /// Checks that the parts agree.
    ///
    /// @throws BadInputException if a name is used twice, or a zone names an alias that is not there
    public ZoneConfig {
        aliases = List.copyOf(aliases);
        groups = List.copyOf(groups);
        requireDistinct("ZoneAlias", aliases.stream().map(ZoneAlias::name));
        requireDistinct("ZoneGroup", groups.stream().map(group -> group.id().name()));
        Map<String, ZoneAlias> byName = byName(aliases);
        for (ZoneGroup group : groups) {
            for (Zone zone : group.zones()) {
                zone.members().forEach(member -> expand(member, zone, byName));
            }
        }
    }

    private static void requireDistinct(String what, Stream<String> names) {
        var seen = new HashSet<String>();
        names.filter(name -> !seen.add(name)).findFirst().ifPresent(name -> {
            throw new BadInputException(what + " " + Printable.quote(name) + " is defined twice");
        });
    }

    /// The group with the members of each alias in its place, as activation requires.
    ///
    /// @throws BadInputException if an alias is unknown, or the result is too large
    public ZoneGroup resolve(ZoneGroup group) {
        Map<String, ZoneAlias> byName = byName(aliases);
        var zones = new ArrayList<Zone>();
        int room = ZoneGroup.MAX_BYTES / ZoneMember.BYTES;
        for (Zone zone : group.zones()) {
            var members = new ArrayList<ZoneMember>();
            for (ZoneMember member : zone.members()) {
                members.addAll(expand(member, zone, byName));
                if (members.size() > room) {
                    throw new BadInputException("with its aliases resolved, ZoneGroup " + group.id() + " exceeds "
                            + (ZoneGroup.MAX_BYTES >> 20) + " MiB; split it into several");
                }
            }
            room -= members.size();
            zones.add(members.equals(zone.members()) ? zone : new Zone(zone.name(), members, zone.properties()));
        }
        return new ZoneGroup(group.id(), zones);
    }

    private static Map<String, ZoneAlias> byName(List<ZoneAlias> aliases) {
        return aliases.stream().collect(Collectors.toMap(ZoneAlias::name, alias -> alias));
    }

    private static List<ZoneMember> expand(ZoneMember member, Zone zone, Map<String, ZoneAlias> aliases) {
        if (!(member instanceof ZoneMember.Alias(String name))) {
            return List.of(member);
        }
        ZoneAlias alias = aliases.get(name);
        if (alias == null) {
            throw new BadInputException("zone " + Printable.quote(zone.name()) + " names the ZoneAlias "
                    + Printable.quote(name) + ", which is not configured");
        }
        return alias.members();
    }
}
