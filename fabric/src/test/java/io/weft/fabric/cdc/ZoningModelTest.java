package io.weft.fabric.cdc;

import static io.weft.fabric.cdc.Names.ALICE;
import static io.weft.fabric.cdc.Names.ARRAY;
import static io.weft.fabric.cdc.Names.BOB;
import static io.weft.fabric.cdc.Names.DDC;
import static io.weft.fabric.cdc.Names.MANAGER;
import static io.weft.fabric.cdc.Names.OTHER_DDC;
import static io.weft.fabric.cdc.Names.TAPE;
import static io.weft.fabric.cdc.Names.asDdc;
import static io.weft.fabric.cdc.Names.asHost;
import static io.weft.fabric.cdc.Names.host;
import static io.weft.fabric.cdc.Names.nqn;
import static io.weft.fabric.cdc.Names.options;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.zoning.IpFamily;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningLookup;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.lifecycle.AfterTry;
import net.jqwik.api.lifecycle.BeforeTry;
import net.jqwik.api.statistics.Statistics;

/// Random histories in a world small enough for everything to collide, checked step by step against [NaiveFabric].
class ZoningModelTest {
    private static final List<Nqn> HOSTS = List.of(ALICE, BOB, nqn("carol"));
    private static final List<Nqn> DDCS = List.of(DDC, OTHER_DDC);
    private static final List<Nqn> SUBSYSTEMS = List.of(ARRAY, TAPE);
    private static final List<String> ADDRESSES = List.of("192.0.2.1", "192.0.2.2", "2001:db8::1");

    private record Seen(Set<DiscoveryEntry> entries, long generation) {}

    private final Map<Peer, Map<LogKind, Seen>> seen = new HashMap<>();
    private final Set<Peer> unsubscribed = new HashSet<>();
    private NaiveFabric model;
    private Random random;
    private Path directory;
    private Service service;
    private Peer manager;

    @BeforeTry
    void start() throws IOException {
        directory = Files.createTempDirectory("weft-cdc");
        model = new NaiveFabric();
        open();
    }

    private void open() throws IOException {
        service = new Service(options(directory), () -> 0);
        manager = new Peer(service, MANAGER);
        model.peers.clear();
    }

    @AfterTry
    void stop() throws IOException {
        service.close();
        Files.delete(directory.resolve(Store.FILE));
        Files.delete(directory);
    }

    @Property(seed = "8010", tries = 20, shrinking = ShrinkingMode.OFF)
    void everyoneSeesWhatTheModelSaysAndIsToldExactlyWhenThatChanges(@ForAll Random source) throws IOException {
        random = source;
        for (int step = 0; step < 150; step++) {
            step();
            model.peers.forEach(this::check);
        }
        Statistics.coverage(coverage -> {
            coverage.check("SUBSYSTEMS changed").count(count -> count > 200);
            coverage.check("HOSTS changed").count(count -> count > 100);
        });
    }

    private void step() throws IOException {
        int dice = random.nextInt(100);
        if (dice == 0) {
            service.close();
            open();
        } else if (dice < 12 || model.peers.size() < 4) {
            connect();
        } else if (dice < 20) {
            model.peers.remove(random.nextInt(model.peers.size())).close();
        } else if (dice < 65) {
            manage(pick(model.peers));
        } else {
            rezone(new ZoneGroupId(MANAGER, pick(List.of("a", "b"))));
        }
    }

    private void connect() {
        var peer = new Peer(service, pick(random.nextInt(3) == 0 ? DDCS : HOSTS), pick(ADDRESSES));
        model.peers.add(peer);
        if (random.nextInt(4) == 0) {
            peer.unsubscribe();
            unsubscribed.add(peer);
        }
    }

    private void manage(Peer peer) throws IOException {
        Nqn nqn = peer.session.nqn();
        boolean ddc = DDCS.contains(nqn);
        DiscoveryEntry entry = ddc ? somePort() : host(nqn, pick(ADDRESSES));
        if (random.nextInt(3) > 0) {
            peer.register(entry);
            model.register(nqn, entry);
        } else {
            peer.send(Dim.deregister(ddc ? asDdc(nqn) : asHost(nqn), List.of(entry)));
            model.deregister(nqn, entry);
        }
    }

    private DiscoveryEntry somePort() {
        Transport transport = random.nextInt(4) == 0 ? Transport.RDMA : Transport.TCP;
        var at = new Endpoint(transport, pick(ADDRESSES), 4420 + random.nextInt(2));
        return DiscoveryEntry.subsystem(pick(SUBSYSTEMS), at, random.nextInt(2));
    }

    private void rezone(ZoneGroupId id) throws IOException {
        if (model.groups.containsKey(id) && random.nextInt(8) == 0) {
            manager.lookUp(ZoningLookup.Operation.REMOVE, id);
            model.groups.remove(id);
            return;
        }
        var zones = new ArrayList<Zone>(
                model.groups.containsKey(id) ? model.groups.get(id).zones() : List.of());
        zones.removeIf(_ -> random.nextInt(3) == 0);
        zones.add(
                !zones.isEmpty() && random.nextInt(8) == 0
                        ? pick(zones)
                        : new Zone(
                                "z" + random.nextInt(3),
                                Stream.generate(this::someMember).limit(6).toList()));
        model.groups.put(id, new ZoneGroup(id, zones));
        manager.put(model.groups.get(id));
    }

    private ZoneMember someMember() {
        Role role = pick(List.of(Role.values()));
        Nqn nqn = pick((role == Role.HOST) == (random.nextInt(10) > 0) ? HOSTS : SUBSYSTEMS);
        InetAddress address = InetAddress.ofLiteral(pick(ADDRESSES));
        IpProtocol protocol = random.nextInt(4) == 0 ? IpProtocol.UDP : IpProtocol.TCP;
        int service = role == Role.HOST ? 50_000 + random.nextInt(2) : 4420 + random.nextInt(2);
        int portId = random.nextInt(2);
        return switch (random.nextInt(10)) {
            case 0 -> new ZoneMember.Entity(role, nqn, address, null, protocol, null, null);
            case 1 -> new ZoneMember.Entity(role, nqn, address, null, protocol, service, null);
            case 2 -> new ZoneMember.Entity(role, nqn, address, null, protocol, service, portId);
            case 3 -> new ZoneMember.Entity(role, nqn, null, null, null, null, portId);
            case 4 -> new ZoneMember.Entity(role, nqn, null, IpFamily.of(address), protocol, null, portId);
            case 5 -> new ZoneMember.Entity(role, null, address, null, protocol, null, null);
            case 6 -> new ZoneMember.Entity(role, null, address, null, protocol, service, null);
            case 7 -> new ZoneMember.Vendor(0xf0, "01");
            default -> ZoneMember.Entity.of(role, nqn);
        };
    }

    private void check(Peer peer) {
        Set<LogKind> notices = peer.notices();
        for (LogKind kind : LogKind.values()) {
            Set<DiscoveryEntry> expected = kind == LogKind.HOSTS ? model.hostsSeenBy(peer) : model.portsSeenBy(peer);
            DiscoveryLog log = peer.log(kind);
            assertThat(log.entries()).containsExactlyInAnyOrderElementsOf(expected);

            Seen before = seen.computeIfAbsent(peer, _ -> new EnumMap<>(LogKind.class))
                    .put(kind, new Seen(expected, log.generation()));
            if (before == null) {
                continue;
            }
            boolean changed = !before.entries().equals(expected);
            Statistics.collect(kind + (changed ? " changed" : " unchanged"));
            assertThat(log.generation()).isEqualTo(before.generation() + (changed ? 1 : 0));
            // A DDC also hears of the hosts in its zones, which a test of its own covers.
            boolean mayHearMore = kind == LogKind.SUBSYSTEMS && DDCS.contains(peer.session.nqn());
            if (changed || !mayHearMore) {
                assertThat(notices.contains(kind)).isEqualTo(changed && !unsubscribed.contains(peer));
            }
        }
    }

    private <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
