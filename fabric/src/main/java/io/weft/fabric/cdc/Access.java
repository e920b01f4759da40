package io.weft.fabric.cdc;

import io.netty.util.NetUtil;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneMember;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// Answers who sees what in a [Snapshot], with the same indexes that the CDC filters its logs by.
public final class Access {
    private static final int ZONES_NAMED = 5;

    /// Stands for a host of which a zone knows only the address.
    private static final Nqn ANY_HOST = new Nqn("nqn.2026-01.io.weft:any-host");

    /// Whether one host interface sees one port.
    ///
    /// @param from the host's address, or empty if none is known
    /// @param port empty if the subsystem has registered none
    public record Verdict(String from, String port, boolean visible, List<String> reasons) {}

    private final Snapshot snapshot;
    private final ZoneIndex zones = new ZoneIndex();
    private final Registry ports = new Registry(_ -> true);

    public Access(Snapshot snapshot) {
        this.snapshot = snapshot;
        snapshot.active()
                .forEach(active ->
                        zones.replace(active.group().id(), active.group().zones()));
        ports.apply(List.of(), records(Role.SUBSYSTEM).toList());
    }

    /// Explains each port of a subsystem to a host.
    ///
    /// @param address where the host connects from; if null, each address that it is connected from or has
    /// registered
    public List<Verdict> explain(Nqn host, @Nullable InetAddress address, Nqn subsystem) {
        List<Listing> listings = ports.listings().stream()
                .filter(listing -> listing.presence().nqn().equals(subsystem))
                .toList();
        var verdicts = new LinkedHashSet<Verdict>();
        for (Presence presence : address == null ? interfacesOf(host) : List.of(hostAt(host, address))) {
            String from = presence.address() == null ? "" : NetUtil.toAddressString(presence.address());
            if (listings.isEmpty()) {
                verdicts.add(new Verdict(from, "", false, List.of("no port of the subsystem is registered")));
            }
            listings.forEach(listing -> verdicts.add(judge(presence, from, listing)));
        }
        return List.copyOf(verdicts);
    }

    private List<Presence> interfacesOf(Nqn host) {
        return Stream.of(connectedHosts(), registeredHosts())
                .map(known ->
                        known.filter(presence -> presence.nqn().equals(host)).toList())
                .filter(known -> !known.isEmpty())
                .findFirst()
                .orElse(List.of(hostAt(host, null)));
    }

    private Verdict judge(Presence host, String from, Listing listing) {
        String label = listing.entry().address() + " port ID " + listing.entry().portId();
        if (!snapshot.zoning()) {
            return new Verdict(from, label, true, List.of("zoning is switched off"));
        }
        Presence port = listing.presence();
        Set<ActiveZone> shared = shared(zones, host, port);
        if (!shared.isEmpty()) {
            Stream<String> grants = shared.stream()
                    .map(zone -> zone + " holds " + memberFor(zone, host) + " and " + memberFor(zone, port));
            return new Verdict(from, label, true, grants.sorted().toList());
        }
        var reasons = new ArrayList<String>();
        reasons.addAll(whereIs("the host", host));
        reasons.addAll(whereIs("the port", port));
        for (ZoneGroup group : snapshot.config().groups()) {
            var configured = new ZoneIndex();
            configured.replace(group.id(), snapshot.config().resolve(group).zones());
            if (!shared(configured, host, port).isEmpty()) {
                reasons.add("activating the configured ZoneGroup "
                        + Printable.quote(group.id().name()) + " would put them in one zone");
            }
        }
        return new Verdict(from, label, false, reasons);
    }

    private static Set<ActiveZone> shared(ZoneIndex index, Presence host, Presence port) {
        var shared = new HashSet<>(index.zonesOf(List.of(host)));
        shared.retainAll(index.zonesOf(List.of(port)));
        return shared;
    }

    private static ZoneMember memberFor(ActiveZone zone, Presence presence) {
        return zone.members(presence.role()).stream()
                .filter(presence::isSelectedBy)
                .findFirst()
                .orElseThrow();
    }

    private List<String> whereIs(String what, Presence presence) {
        List<String> in = zones.zonesOf(List.of(presence)).stream()
                .map(ActiveZone::toString)
                .sorted()
                .toList();
        String more = in.size() > ZONES_NAMED ? " and " + (in.size() - ZONES_NAMED) + " more" : "";
        Stream<String> nearMisses = zones.memberships(presence)
                .filter(membership -> !presence.isSelectedBy(membership.member()))
                .map(membership -> membership.zone() + " holds " + membership.member() + ", which is not " + what)
                .sorted()
                .limit(ZONES_NAMED);
        String summary = in.isEmpty()
                ? what + " is in no active zone"
                : in.stream().limit(ZONES_NAMED).collect(Collectors.joining(", ", what + " is only in ", more));
        return Stream.concat(Stream.of(summary), nearMisses).toList();
    }

    /// Every host against every subsystem, whether it is connected, registered or only named by a zone.
    ///
    /// @param hostFilter text that a row's name must contain
    /// @param subsystemFilter text that a column's name must contain
    public AccessMatrix matrix(String hostFilter, String subsystemFilter) {
        var registered = new TreeMap<String, Integer>();
        members(Role.SUBSYSTEM)
                .flatMap(member -> Stream.ofNullable(member.nqn()))
                .forEach(nqn -> registered.put(nqn.value(), 0));
        registered.putAll(countBySubsystem(ports.listings(), ""));
        registered.keySet().removeIf(name -> !name.contains(subsystemFilter));

        Stream<Presence> zoned = members(Role.HOST)
                .map(member -> new Presence(
                        Role.HOST,
                        Objects.requireNonNullElse(member.nqn(), ANY_HOST),
                        member.address(),
                        IpProtocol.TCP,
                        member.service(),
                        null));
        Map<String, List<Presence>> hosts = Stream.of(connectedHosts(), registeredHosts(), zoned)
                .flatMap(some -> some)
                .filter(host -> nameOf(host).contains(hostFilter))
                .collect(Collectors.groupingBy(Access::nameOf, TreeMap::new, Collectors.toList()));

        var seenByZones = new HashMap<Set<ActiveZone>, Map<String, Integer>>();
        var rows = new ArrayList<AccessMatrix.Row>();
        hosts.forEach((name, interfaces) -> {
            Map<String, Integer> seen = snapshot.zoning()
                    ? seenByZones.computeIfAbsent(
                            zones.zonesOf(interfaces),
                            in -> countBySubsystem(ports.selectedBy(in, Role.SUBSYSTEM), subsystemFilter))
                    : registered;
            rows.add(new AccessMatrix.Row(name, seen));
        });
        return new AccessMatrix(registered, rows);
    }

    private static Map<String, Integer> countBySubsystem(Collection<Listing> listings, String filter) {
        return listings.stream()
                .map(listing -> listing.presence().nqn().value())
                .filter(name -> name.contains(filter))
                .collect(Collectors.toMap(name -> name, _ -> 1, Integer::sum, TreeMap::new));
    }

    private static String nameOf(Presence host) {
        return host.nqn().equals(ANY_HOST) && host.address() != null
                ? "any host at " + NetUtil.toAddressString(host.address())
                : host.nqn().value();
    }

    private Stream<ZoneMember.Entity> members(Role role) {
        return zones.zones().flatMap(zone -> zone.members(role).stream());
    }

    private Stream<Registration> records(Role role) {
        return snapshot.records().stream().filter(record -> record.role() == role);
    }

    private Stream<Presence> connectedHosts() {
        return snapshot.connections().stream().map(peer -> Presence.ofConnection(peer.nqn(), peer.from()));
    }

    private Stream<Presence> registeredHosts() {
        return records(Role.HOST)
                .map(record -> hostAt(
                        record.entry().nqn(), record.entry().address().ip().orElse(null)));
    }

    private static Presence hostAt(Nqn host, @Nullable InetAddress address) {
        return new Presence(Role.HOST, host, address, IpProtocol.TCP, null, null);
    }
}
