package io.weft.fabric.cdc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneGroup;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/// The CDC's state in memory, with its indexes kept in step. [Fabric] guards it.
final class State {
    private final LongSupplier nanoTime;
    private final Sessions sessions = new Sessions();
    private final Set<Endpoint> pullSources = new HashSet<>();
    private final Set<String> connectedSources = new HashSet<>();
    private final Registry ports = new Registry(this::isConnected);
    private final Registry hosts = new Registry(this::isConnected);
    private final ZoneIndex zoneIndex = new ZoneIndex();
    private final ZoneDatabase zones;
    private final Views views;

    /// Registered hosts that have no connection, with the time since when. A restart sets the clock back for all.
    private final Map<String, Long> absentHosts = new HashMap<>();

    private long lastRecordId;

    State(Store.Contents stored, boolean zoning, LongSupplier nanoTime) {
        this.nanoTime = nanoTime;
        zones = new ZoneDatabase(stored.lastKey());
        // Not every change of a log is stored, so each run has its own range of generations.
        views = new Views(zoning, stored.earlierRuns() << Integer.SIZE, sessions, ports, hosts, zoneIndex);
        stored.changes().forEach(this::apply);
    }

    void apply(Change change) {
        switch (change) {
            case Change.Records records -> apply(records);
            case Change.Activation activation -> {
                ZoneGroup group = activation.after().group();
                zones.put(activation.after(), activation.body());
                views.zonesChanged(zoneIndex.replace(group.id(), group.zones()));
            }
            case Change.Deactivation(ActiveGroup before) -> {
                zones.remove(before.group().id());
                views.zonesChanged(zoneIndex.replace(before.group().id(), List.of()));
            }
            case Change.Configuration configuration -> zones.configure(configuration.after());
            case Change.PullSource(Endpoint source, boolean remembered) -> {
                if (remembered) {
                    pullSources.add(source);
                } else {
                    pullSources.remove(source);
                }
            }
        }
    }

    private void apply(Change.Records records) {
        records.added().forEach(record -> lastRecordId = Math.max(lastRecordId, record.id()));
        List<Presence> changed = registry(records.role()).apply(records.removed(), records.added());
        Stream<String> witnesses = Stream.concat(records.removed().stream(), records.added().stream())
                .map(Registration::witness)
                .distinct();
        if (records.role() == Role.HOST) {
            views.hostsChanged(changed);
            witnesses.forEach(this::trackAbsence);
        } else {
            views.portsChanged(changed);
            witnesses.forEach(views::portsOwnedChanged);
        }
    }

    void connect(Session session) {
        boolean first = !isConnected(session.name());
        sessions.add(session);
        if (first) {
            witnessChanged(session.name());
        }
        views.open(session);
    }

    void disconnect(Session session) {
        sessions.remove(session);
        if (!isConnected(session.name())) {
            witnessChanged(session.name());
        }
    }

    void sourceConnected(Endpoint source, boolean connected) {
        if (connected ? connectedSources.add(source.toString()) : connectedSources.remove(source.toString())) {
            witnessChanged(source.toString());
        }
    }

    private void witnessChanged(String witness) {
        views.portsChanged(ports.witnessChanged(witness));
        views.hostsChanged(hosts.witnessChanged(witness));
        trackAbsence(witness);
    }

    boolean isConnected(String witness) {
        return !sessions.named(witness).isEmpty() || connectedSources.contains(witness);
    }

    private void trackAbsence(String host) {
        if (isConnected(host) || hosts.witnessedBy(host).isEmpty()) {
            absentHosts.remove(host);
        } else {
            absentHosts.putIfAbsent(host, nanoTime.getAsLong());
        }
    }

    /// The records of hosts that have had no connection for `duration`.
    Stream<Registration> absentFor(Duration duration) {
        long now = nanoTime.getAsLong();
        return absentHosts.entrySet().stream()
                .filter(host -> Duration.ofNanos(now - host.getValue()).compareTo(duration) >= 0)
                .flatMap(host -> hosts.witnessedBy(host.getKey()).stream());
    }

    long newRecordId() {
        return ++lastRecordId;
    }

    Registry registry(Role role) {
        return role == Role.HOST ? hosts : ports;
    }

    ZoneDatabase zones() {
        return zones;
    }

    Views views() {
        return views;
    }

    Set<Session> sessions() {
        return sessions.all();
    }

    Set<Endpoint> pullSources() {
        return pullSources;
    }
}
