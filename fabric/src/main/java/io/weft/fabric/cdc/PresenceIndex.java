package io.weft.fabric.cdc;

import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember;
import java.util.Collection;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Function;

/// Finds the things that a zone member selects, without looking at the others.
final class PresenceIndex<T> {
    private final Multimap<Object, T> byAnchor = new Multimap<>();
    private final Function<T, Presence> presenceOf;

    PresenceIndex(Function<T, Presence> presenceOf) {
        this.presenceOf = presenceOf;
    }

    void add(T item) {
        presenceOf.apply(item).anchors().forEach(anchor -> byAnchor.add(anchor, item));
    }

    void remove(T item) {
        presenceOf.apply(item).anchors().forEach(anchor -> byAnchor.remove(anchor, item));
    }

    /// What the members of `role` in any of the zones select.
    Set<T> selectedBy(Collection<ActiveZone> zones, Role role) {
        var selected = new HashSet<T>();
        for (ActiveZone zone : zones) {
            for (ZoneMember.Entity member : zone.members(role)) {
                for (T item : byAnchor.get(Presence.anchor(member))) {
                    if (presenceOf.apply(item).isSelectedBy(member)) {
                        selected.add(item);
                    }
                }
            }
        }
        return selected;
    }
}
