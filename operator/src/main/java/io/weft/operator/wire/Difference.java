package io.weft.operator.wire;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.operator.plan.DesiredFabric;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// What one CDC lacks, and what it holds of ours that it should not.
public final class Difference {
    private static final Logger log = LoggerFactory.getLogger(Difference.class);

    private final Ownership ours;
    private final SortedMap<Nqn, List<DiscoveryEntry>> missing = new TreeMap<>();
    private final List<DiscoveryEntry> surplus = new ArrayList<>();

    /// Ports that someone else registered first. A log shows only theirs, so whether we have a record too is
    /// unknown, and the command is sent in any case: it changes nothing that hosts see, and the port outlives the
    /// other's record.
    private final List<Dim> unseen = new ArrayList<>();

    private final List<GroupEdit> edits = new ArrayList<>();

    private record GroupEdit(ZoneGroupId id, SortedMap<String, Zone> held, SortedMap<String, Zone> wanted) {}

    private Difference(Ownership ours) {
        this.ours = ours;
    }

    /// Reads the CDC, and changes nothing.
    ///
    /// @param formerly what was desired before, as far as the caller knows
    public static Difference between(CdcCommands cdc, Ownership ours, DesiredFabric desired, DesiredFabric formerly)
            throws IOException {
        var groups = new HashMap<ZoneGroupId, ZoneGroup>();
        for (ZoneGroupId id : ours.groups()) {
            cdc.get(id).ifPresent(group -> groups.put(id, group));
        }
        var difference = new Difference(ours);
        difference.comparePorts(desired, formerly, cdc.ports());
        difference.compareZones(desired, groups);
        return difference;
    }

    /// What an empty CDC would be sent.
    public static Difference fromNothing(Ownership ours, DesiredFabric desired) {
        var difference = new Difference(ours);
        difference.comparePorts(desired, DesiredFabric.empty(), List.of());
        difference.compareZones(desired, Map.of());
        return difference;
    }

    private void comparePorts(DesiredFabric desired, DesiredFabric formerly, List<DiscoveryEntry> ports) {
        var held = new LinkedHashMap<EntryKey, DiscoveryEntry>();
        var foreign = new HashSet<List<Object>>();
        for (DiscoveryEntry port : ports) {
            if (ours.owns(port)) {
                held.put(key(port), port.withFlag(DiscoveryEntry.NOT_CONNECTED, false));
            } else {
                foreign.add(place(port));
            }
        }
        var wanted = new HashSet<EntryKey>();
        desired.allPorts().map(ours::mark).filter(port -> wanted.add(key(port))).forEach(port -> {
            if (port.equals(held.remove(key(port)))) {
                return;
            }
            if (foreign.contains(place(port))) {
                unseen.add(Dim.register(ours.entity(), List.of(port)));
            } else {
                missing.computeIfAbsent(port.nqn(), _ -> new ArrayList<>()).add(port);
            }
        });
        surplus.addAll(held.values());
        formerly.allPorts()
                .filter(port -> !wanted.contains(key(port)) && foreign.contains(place(port)))
                .forEach(port -> unseen.add(Dim.deregister(ours.entity(), List.of(port))));
    }

    private static EntryKey key(DiscoveryEntry port) {
        return EntryKey.Type.ADDRESS.of(port);
    }

    private static List<Object> place(DiscoveryEntry port) {
        return List.of(port.nqn(), key(port).address(), port.portId());
    }

    private void compareZones(DesiredFabric desired, Map<ZoneGroupId, ZoneGroup> groups) {
        var wanted = desired.zones().values().stream()
                .collect(Collectors.groupingBy(zone -> Ownership.groupOf(zone.name())));
        List<ZoneGroupId> ids = ours.groups();
        for (int index = 0; index < ids.size(); index++) {
            ZoneGroup held = groups.get(ids.get(index));
            var edit = new GroupEdit(
                    ids.get(index),
                    byName(held == null ? List.of() : held.zones()),
                    byName(wanted.getOrDefault(index, List.of())));
            if (!edit.held().equals(edit.wanted())) {
                edits.add(edit);
            }
        }
    }

    private static SortedMap<String, Zone> byName(List<Zone> zones) {
        var byName = new TreeMap<String, Zone>();
        zones.forEach(zone -> byName.put(zone.name(), zone));
        return byName;
    }

    public List<Change> changes() {
        var changes = new ArrayList<Change>();
        missing.values().forEach(ports -> ports.forEach(port -> changes.add(portChange("register", port))));
        for (GroupEdit edit : edits) {
            edit.wanted().forEach((name, zone) -> {
                if (!zone.equals(edit.held().get(name))) {
                    changes.add(new Change(edit.held().containsKey(name) ? "replace" : "add", "zone", name));
                }
            });
            edit.held().keySet().stream()
                    .filter(name -> !edit.wanted().containsKey(name))
                    .forEach(name -> changes.add(new Change("remove", "zone", name)));
        }
        surplus.forEach(port -> changes.add(portChange("deregister", port)));
        return changes;
    }

    private static Change portChange(String action, DiscoveryEntry port) {
        return new Change(action, "port", port.nqn() + " at " + port.address());
    }

    /// Sends the difference. New ports go first and old ones last, so that a subsystem that moves always has a
    /// path.
    public Refusals sendTo(CdcCommands cdc) throws IOException {
        var refusals = Refusals.none();
        for (var subsystem : missing.entrySet()) {
            try {
                cdc.send(Dim.register(ours.entity(), subsystem.getValue()));
            } catch (StatusException e) {
                refusals.subsystems()
                        .put(
                                subsystem.getKey(),
                                "the ports of " + subsystem.getKey() + " were refused: " + e.getMessage());
            }
        }
        for (Dim command : unseen) {
            try {
                cdc.send(command);
            } catch (StatusException e) {
                log.debug("the CDC keeps one record of a port, and it is someone else's: {}", e.getMessage());
            }
        }
        for (GroupEdit edit : edits) {
            try {
                store(cdc, edit.id(), edit.wanted());
            } catch (StatusException | BadInputException e) {
                storeOneByOne(cdc, edit, refusals);
            }
        }
        for (DiscoveryEntry port : surplus) {
            cdc.send(Dim.deregister(ours.entity(), List.of(port)));
        }
        return refusals;
    }

    /// Finds the zones that made a group unacceptable, and gets the others through. A refused zone stays as it
    /// was.
    private static void storeOneByOne(CdcCommands cdc, GroupEdit edit, Refusals refusals) throws IOException {
        SortedMap<String, Zone> stored = new TreeMap<>(edit.held());
        if (stored.keySet().retainAll(edit.wanted().keySet())) {
            store(cdc, edit.id(), stored);
        }
        for (Zone zone : edit.wanted().values()) {
            var attempt = new TreeMap<>(stored);
            try {
                if (!zone.equals(attempt.put(zone.name(), zone))) {
                    store(cdc, edit.id(), attempt);
                    stored = attempt;
                }
            } catch (StatusException | BadInputException e) {
                refusals.zones().put(zone.name(), "zone " + zone.name() + " was refused: " + e.getMessage());
            }
        }
    }

    private static void store(CdcCommands cdc, ZoneGroupId id, SortedMap<String, Zone> zones) throws IOException {
        if (zones.isEmpty()) {
            cdc.remove(id);
        } else {
            cdc.put(new ZoneGroup(id, List.copyOf(zones.values())));
        }
    }
}
