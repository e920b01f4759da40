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
import static io.weft.fabric.cdc.Names.assertRefused;
import static io.weft.fabric.cdc.Names.group;
import static io.weft.fabric.cdc.Names.host;
import static io.weft.fabric.cdc.Names.port;
import static io.weft.fabric.cdc.Names.zone;
import static io.weft.nvme.discovery.DiscoveryEntry.NOT_CONNECTED;
import static io.weft.nvme.discovery.DiscoveryStatus.INSUFFICIENT_RESOURCES;
import static io.weft.nvme.discovery.LogOption.ALL;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.EntryFormat;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RegistrationTest extends ServiceFixture {
    private static final DiscoveryEntry PORT = port(ARRAY, "192.0.2.1", 1);
    private static final DiscoveryEntry MOVED = port(ARRAY, "192.0.2.2", 1);

    private static DiscoveryEntry named(DiscoveryEntry entry) {
        return entry.withAttributes(List.of(Attribute.symbolicName("rack 7")));
    }

    @Test
    void theEntryKeyTypeDecidesWhetherARegistrationAddsOrUpdates() throws IOException {
        Peer ddc = connect(DDC);
        ddc.register(PORT, MOVED);
        assertThat(manager.ports(ALL)).containsExactly(PORT, MOVED);

        DiscoveryEntry renumbered = port(ARRAY, "192.0.2.2", 2);
        ddc.register(renumbered);
        assertThat(manager.ports(ALL)).containsExactly(PORT, renumbered);

        DiscoveryEntry readdressed = port(ARRAY, "192.0.2.3", 1);
        ddc.send(new Dim(
                Dim.Task.REGISTER, asDdc(DDC), EntryFormat.BASIC, EntryKey.Type.PORT_ID, true, List.of(readdressed)));
        assertThat(manager.ports(ALL)).containsExactly(readdressed, renumbered);
        assertThat(service.snapshot().records())
                .extracting(Registration::portLocal)
                .containsExactly(true, false);
    }

    @Test
    void anUpdateIsOneChangeAndNeedsARecordToUpdate() throws IOException {
        Peer ddc = connect(DDC);
        ddc.register(PORT);
        long generation = manager.log(LogKind.SUBSYSTEMS, ALL).generation();

        ddc.send(Dim.update(asDdc(DDC), PORT, MOVED));
        assertRefused(Status.INVALID_FIELD, () -> ddc.send(Dim.update(asDdc(DDC), PORT, port(TAPE, "192.0.2.9", 1))));

        assertThat(manager.ports(ALL)).containsExactly(MOVED);
        assertThat(manager.log(LogKind.SUBSYSTEMS, ALL).generation()).isEqualTo(generation + 1);
    }

    @Test
    void registeringTheSameAgainChangesNothing() throws IOException {
        manager.register(PORT);
        manager.notices();

        manager.register(PORT, PORT);

        assertThat(manager.notices()).isEmpty();
        assertThat(service.history(10)).hasSize(1);
    }

    @Test
    void noEntityChangesAnothersRecords() throws IOException {
        connect(DDC).register(PORT);
        Peer other = connect(OTHER_DDC);

        other.send(Dim.deregister(asDdc(DDC), List.of(PORT)));
        manager.send(Dim.deregister(asDdc(DDC), List.of(PORT)));
        assertRefused(Status.INVALID_FIELD, () -> other.send(Dim.update(asDdc(DDC), PORT, MOVED)));
        other.send(Dim.register(asDdc(DDC), List.of(named(PORT))));

        assertThat(manager.ports(ALL)).containsExactly(PORT);
    }

    @Test
    void aHostRegistersOnlyItself() throws IOException {
        Peer alice = connect(ALICE);

        assertRefused(Status.OPERATION_DENIED, () -> alice.register(host(ALICE, "192.0.2.1"), host(BOB, "192.0.2.1")));
        assertRefused(Status.OPERATION_DENIED, () -> alice.register(PORT));
        Dim asCdc = Dim.register(Entity.of(Entity.Type.CDC, ALICE, ""), List.of(host(BOB, "192.0.2.1")));
        assertRefused(Status.OPERATION_DENIED, () -> alice.send(asCdc));
        assertThat(service.snapshot().records()).isEmpty();

        manager.send(asCdc);
        assertThat(manager.hosts(ALL)).extracting(DiscoveryEntry::nqn).containsExactly(BOB);
    }

    @Test
    void onlyAManagerReadsUnfilteredLogs() throws IOException {
        manager.register(PORT);
        connect(BOB).register(host(BOB, "192.0.2.1"));

        for (Peer stranger : List.of(connect(ALICE), connect(DDC))) {
            for (LogKind kind : LogKind.values()) {
                assertThat(stranger.log(kind, ALL).entries()).isEmpty();
                assertThat(stranger.log(kind, ALL).options()).isEmpty();
                assertThat(manager.log(kind, ALL).entries()).hasSize(1);
            }
        }
    }

    @Test
    void aCommandThatDoesNotFitRegistersNothing() throws IOException {
        restart(options -> options.capacity(2));
        manager.register(PORT);

        assertRefused(INSUFFICIENT_RESOURCES, () -> manager.register(MOVED, port(TAPE, "192.0.2.9", 1)));
        assertThat(manager.ports(ALL)).containsExactly(PORT);

        manager.register(named(PORT), MOVED);
        restart(options -> options.capacity(1));
        manager.send(Dim.update(asDdc(MANAGER), MOVED, named(MOVED)));
        assertThat(manager.ports(ALL)).containsExactly(named(PORT), named(MOVED));
    }

    @Test
    void oneHostCannotFillTheRegistry() throws IOException {
        Peer alice = connect(ALICE);
        alice.register(IntStream.range(0, RecordEdit.MAX_PER_HOST)
                .mapToObj(i -> host(ALICE, "192.0.2." + i))
                .toArray(DiscoveryEntry[]::new));

        assertRefused(
                INSUFFICIENT_RESOURCES,
                () -> alice.send(Dim.register(asHost(BOB), List.of(host(ALICE, "192.0.2.99")))));
    }

    @Test
    void nccIsSetOnceNoDdcThatDescribesThePortIsConnected() throws IOException {
        Peer first = connect(DDC);
        Peer second = connect(OTHER_DDC);
        first.register(PORT);
        second.register(PORT);

        first.close();
        assertThat(manager.ports(ALL)).containsExactly(PORT);
        second.close();
        assertThat(manager.ports(ALL)).containsExactly(PORT.withFlag(NOT_CONNECTED, true));
        connect(DDC);
        assertThat(manager.ports(ALL)).containsExactly(PORT);
    }

    @Test
    void aHostExpiresAfterAnUnbrokenAbsenceAndASubsystemNever() throws IOException {
        connect(BOB).register(host(BOB, "192.0.2.2"));
        try (Peer alice = connect(ALICE);
                Peer ddc = connect(DDC)) {
            alice.register(host(ALICE, "192.0.2.1"));
            ddc.register(PORT);
        }
        pass(Duration.ofMinutes(59));
        connect(ALICE).close();
        pass(Duration.ofMinutes(59));
        service.expire();
        assertThat(manager.hosts(ALL)).hasSize(2);

        pass(Duration.ofMinutes(1));
        service.expire();
        assertThat(manager.hosts(ALL)).containsExactly(host(BOB, "192.0.2.2"));
        assertThat(manager.ports(ALL)).hasSize(1);

        restart(options -> options);
        pass(Duration.ofHours(1));
        service.expire();
        assertThat(manager.hosts(ALL)).isEmpty();
    }

    @Test
    void aPullReplacesOnlyItsOwnRecordsAndItsSourceOutlivesARestart() throws IOException {
        Endpoint source = Endpoint.tcp("192.0.2.1", 8009);
        DiscoveryEntry tape = port(TAPE, "192.0.2.1", 1);
        restart(options -> options.capacity(3));
        manager.register(PORT);
        service.pulled().connected(source, true);

        service.pulled().replace(source, List.of(named(PORT), MOVED));
        service.pulled().replace(source, List.of(named(PORT), tape));
        assertThat(manager.ports(ALL)).containsExactly(PORT, tape);
        assertThat(service.pulled().room(source)).isEqualTo(2);

        restart(options -> options);
        assertThat(service.pulled().sources()).containsExactly(source);
        assertThat(manager.ports(ALL)).containsExactly(PORT, tape.withFlag(NOT_CONNECTED, true));

        service.pulled().forget(source);
        restart(options -> options);
        assertThat(service.pulled().sources()).isEmpty();
        assertThat(manager.ports(ALL)).containsExactly(PORT);
    }

    @Test
    void everyChangeIsLoggedWithWhoMadeIt() throws IOException {
        Peer ddc = new Peer(service, DDC, "192.0.2.77");
        ddc.register(PORT);
        ddc.send(Dim.update(asDdc(DDC), PORT, MOVED));
        ddc.send(Dim.deregister(asDdc(DDC), List.of(MOVED)));
        manager.put(group(MANAGER, zone("db", ALICE, ARRAY)));
        manager.put(group(MANAGER, zone("db", BOB, ARRAY)));
        restart(options -> options);

        List<AuditRecord> history = service.history(100);
        assertThat(history.subList(0, 3)).extracting(AuditRecord::who).containsOnly(DDC + " from 192.0.2.77:50000");
        assertThat(history)
                .extracting(line -> line.what().split(" ", 2)[0])
                .containsExactly("registered", "updated", "deregistered", "activated", "added", "activated", "changed");
        assertThat(history.getLast().who()).startsWith(MANAGER.value());
        assertThat(history.getLast().what()).isEqualTo("changed zone 'db'; in: host " + BOB + "; out: host " + ALICE);
    }
}
