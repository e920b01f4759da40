package io.weft.fabric.cdc;

import static io.weft.nvme.discovery.LogKind.HOSTS;
import static io.weft.nvme.discovery.LogKind.SUBSYSTEMS;

import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/// What each connection sees, and who is told when that changes (TP 8010, 8.NEW.4).
///
/// A change is followed through the indexes to the connections that it may bear on. Their logs are built again and
/// compared with what they were, so the work follows the size of the change and not of the fabric, and a connection
/// whose log came out the same hears nothing.
final class Views {
    private final boolean zoning;
    private final Sessions sessions;
    private final Registry ports;
    private final Registry hosts;
    private final ZoneIndex zones;

    /// Counts every change that could alter anyone's log. A connection's generation starts here and rises more
    /// slowly, so a host that reconnects never sees a number that it has seen with other entries.
    private final Map<LogKind, Long> revisions = new EnumMap<>(LogKind.class);

    private final Map<LogKind, Long> unfilteredGenerations = new EnumMap<>(LogKind.class);
    private final long firstGeneration;

    /// Hosts in the same zones share one list, or a zone of everything would cost hosts times ports.
    private final Map<Set<ActiveZone>, List<DiscoveryEntry>> portsByZones = new HashMap<>();

    Views(boolean zoning, long firstGeneration, Sessions sessions, Registry ports, Registry hosts, ZoneIndex zones) {
        this.zoning = zoning;
        this.firstGeneration = firstGeneration;
        this.sessions = sessions;
        this.ports = ports;
        this.hosts = hosts;
        this.zones = zones;
    }

    void open(Session session) {
        for (LogKind log : LogKind.values()) {
            session.view(log).entries = build(session, log);
            session.view(log).generation = firstGeneration + revisions.getOrDefault(log, 0L);
        }
    }

    /// The log as of now, which is unfiltered if `options` says so.
    DiscoveryLog read(Session session, LogKind log, Set<LogOption> options) {
        if (options.contains(LogOption.ALL)) {
            long generation = firstGeneration + unfilteredGenerations.getOrDefault(log, 0L);
            return new DiscoveryLog(log, generation, options, (log == SUBSYSTEMS ? ports : hosts).unfiltered());
        }
        Session.View view = session.view(log);
        if (view.stale) {
            refresh(session, log);
        }
        return new DiscoveryLog(log, view.generation, options, view.entries);
    }

    void portsChanged(List<Presence> changed) {
        if (!changed.isEmpty()) {
            portsByZones.clear();
            unfilteredChanged(SUBSYSTEMS);
            review(SUBSYSTEMS, zoning ? sessions.hostsIn(zones.zonesOf(changed)) : sessions.all());
        }
    }

    void hostsChanged(List<Presence> changed) {
        if (!changed.isEmpty()) {
            unfilteredChanged(HOSTS);
            var readers = new HashSet<>(zoning ? ddcsIn(zones.zonesOf(changed)) : sessions.registrars());
            changed.forEach(host -> readers.addAll(sessions.named(host.nqn().value())));
            review(HOSTS, readers);
        }
    }

    /// A DDC sees the hosts that are zoned with its ports, so its own registrations bear on its Host Discovery
    /// log.
    void portsOwnedChanged(String owner) {
        review(HOSTS, sessions.named(owner));
    }

    void zonesChanged(ZoneIndex.Difference difference) {
        var changed = new ArrayList<>(difference.removed());
        changed.addAll(difference.added());
        if (zoning && !changed.isEmpty()) {
            portsByZones.clear();
            review(SUBSYSTEMS, sessions.hostsIn(changed));
            review(HOSTS, ddcsIn(changed));
            // The specification has subsystems hear of a change in their zone's hosts, registered or not.
            ddcsIn(withOtherHosts(changed)).forEach(ddc -> ddc.notices().send(SUBSYSTEMS));
        }
    }

    /// Leaves out each zone that is in `changed` both before and after with the same hosts.
    private static List<ActiveZone> withOtherHosts(List<ActiveZone> changed) {
        record Hosts(String zone, Set<ZoneMember.Entity> members) {}
        return changed.stream()
                .collect(Collectors.groupingBy(
                        zone -> new Hosts(zone.zone().name(), Set.copyOf(zone.members(Role.HOST)))))
                .values()
                .stream()
                .filter(versions -> versions.size() != 2)
                .flatMap(List::stream)
                .toList();
    }

    private void unfilteredChanged(LogKind log) {
        unfilteredGenerations.merge(log, 1L, Long::sum);
        sessions.registrars().stream()
                .filter(Session::isManager)
                .forEach(manager -> manager.notices().send(log));
    }

    private Set<Session> ddcsIn(Collection<ActiveZone> some) {
        return ports.selectedBy(some, Role.SUBSYSTEM).stream()
                .flatMap(port -> port.records().stream())
                .map(Registration::owner)
                .distinct()
                .flatMap(owner -> sessions.named(owner).stream())
                .collect(Collectors.toSet());
    }

    /// The log of a connection that wants no notice is left until it is read.
    private void review(LogKind log, Collection<Session> readers) {
        revisions.merge(log, 1L, Long::sum);
        for (Session session : readers) {
            session.view(log).stale = true;
            if (session.notices().wants(log) && refresh(session, log)) {
                session.notices().send(log);
            }
        }
    }

    /// Returns whether the entries changed.
    private boolean refresh(Session session, LogKind log) {
        Session.View view = session.view(log);
        List<DiscoveryEntry> entries = build(session, log);
        boolean changed = entries.size() != view.entries.size() || !entries.equals(view.entries);
        view.entries = entries;
        view.stale = false;
        if (changed) {
            view.generation++;
        }
        return changed;
    }

    private List<DiscoveryEntry> build(Session session, LogKind log) {
        return log == SUBSYSTEMS ? portsSeenBy(session) : hostsSeenBy(session);
    }

    private List<DiscoveryEntry> portsSeenBy(Session host) {
        if (!zoning) {
            return ports.unfiltered();
        }
        return portsByZones.computeIfAbsent(
                zones.zonesOf(List.of(host.presence())),
                itsZones -> Listing.entriesOf(ports.selectedBy(itsZones, Role.SUBSYSTEM)));
    }

    private List<DiscoveryEntry> hostsSeenBy(Session session) {
        if (!zoning && session.mayRegisterSubsystems()) {
            return hosts.unfiltered();
        }
        var seen = new HashSet<>(hosts.listingsOf(session.name()));
        if (zoning) {
            List<Presence> itsPorts = ports.listingsOf(session.name()).stream()
                    .map(Listing::presence)
                    .toList();
            seen.addAll(hosts.selectedBy(zones.zonesOf(itsPorts), Role.HOST));
        }
        return Listing.entriesOf(seen);
    }
}
