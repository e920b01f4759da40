package io.weft.e2e.cdc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Running;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;

/// One part of a CDC's state that a test replaces again and again, and that must always be one whole version.
abstract class Versioned {
    static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");

    static final Duration PATIENCE = Duration.ofMinutes(10);

    private int acknowledged;
    private int attempted;

    /// What version `number` reads back as. Version 0 is the state of a new CDC.
    abstract Object expected(int number);

    abstract void write(DiscoveryClient cdc, int number) throws IOException;

    abstract Object read(DiscoveryClient cdc) throws IOException;

    final void advance(DiscoveryClient cdc) throws IOException {
        attempted = acknowledged + 1;
        write(cdc, attempted);
        acknowledged = attempted;
    }

    final int acknowledged() {
        return acknowledged;
    }

    /// After a crash, the change that was under way may or may not have been made.
    final void verifyAfterCrash(DiscoveryClient cdc) throws IOException {
        if (read(cdc).equals(expected(attempted))) {
            acknowledged = attempted;
        }
        verify(cdc);
    }

    final void verify(DiscoveryClient cdc) throws IOException {
        attempted = acknowledged;
        assertThat(read(cdc).equals(expected(acknowledged)))
                .as("%s is at version %d", getClass().getSimpleName(), acknowledged)
                .isTrue();
    }

    static DiscoveryClient connect(Running cdc) {
        var options = ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED)
                .withConnectTimeout(PATIENCE)
                .withCommandTimeout(PATIENCE)
                .withKeepAlive(PATIENCE);
        var endpoint = Endpoint.tcp("127.0.0.1", cdc.port());
        // On a starved machine a first attempt can outlast the CDC's limit on handshakes.
        return await().atMost(PATIENCE)
                .pollDelay(Duration.ZERO)
                .failFast(cdc::requireAlive)
                .ignoreExceptionsInstanceOf(IOException.class)
                .until(() -> DiscoveryClient.connect(endpoint, options), Objects::nonNull);
    }

    /// A ZoneGroup, of which every seventh version is a removal.
    static final class Group extends Versioned {
        private final ZoneGroupId id;
        private final int zones;

        Group(int zones) {
            this.zones = zones;
            id = new ZoneGroupId(MANAGER, "of-" + zones);
        }

        @Override
        Optional<ZoneGroup> expected(int number) {
            List<ZoneMember> members =
                    List.of(ZoneMember.host(new Nqn("nqn.host-" + number)), ZoneMember.subsystem(new Nqn("nqn.array")));
            return number % 7 == 0
                    ? Optional.empty()
                    : Optional.of(new ZoneGroup(
                            id,
                            IntStream.range(0, zones + number % 5)
                                    .mapToObj(i -> new Zone("zone-" + i, members))
                                    .toList()));
        }

        @Override
        void write(DiscoveryClient cdc, int number) throws IOException {
            Optional<ZoneGroup> group = expected(number);
            if (group.isPresent()) {
                new ZoningClient(cdc.controller()).put(group.get());
            } else {
                new ZoningClient(cdc.controller()).remove(id);
            }
        }

        @Override
        Optional<ZoneGroup> read(DiscoveryClient cdc) throws IOException {
            return new ZoningClient(cdc.controller()).get(id);
        }
    }

    /// Ports that one DIM command registers together.
    static final class Registered extends Versioned {
        @Override
        List<DiscoveryEntry> expected(int number) {
            return IntStream.range(0, number == 0 ? 0 : 50)
                    .mapToObj(i -> DiscoveryEntry.subsystem(new Nqn("nqn.array"), Endpoint.tcp("192.0.2." + i, 4420), i)
                            .withAttributes(List.of(Attribute.symbolicName("version " + number))))
                    .toList();
        }

        @Override
        void write(DiscoveryClient cdc, int number) throws IOException {
            cdc.send(Dim.register(Entity.of(Entity.Type.DDC, MANAGER, "test"), expected(number)));
        }

        @Override
        List<DiscoveryEntry> read(DiscoveryClient cdc) throws IOException {
            return cdc.read(LogKind.SUBSYSTEMS, Set.of(LogOption.ALL, LogOption.EXTENDED))
                    .entries();
        }
    }
}
