package io.weft.fabric.cdc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/// The entities, entries and groups that the CDC's tests are written in.
final class Names {
    static final Nqn MANAGER = nqn("manager");
    static final Nqn OTHER_MANAGER = nqn("other-manager");
    static final Nqn DDC = nqn("ddc");
    static final Nqn OTHER_DDC = nqn("other-ddc");
    static final Nqn ALICE = nqn("alice");
    static final Nqn BOB = nqn("bob");
    static final Nqn ARRAY = nqn("array");
    static final Nqn TAPE = nqn("tape");

    private Names() {}

    static Nqn nqn(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    static CdcOptions options(Path directory) {
        return new CdcOptions(directory, ControllerTls.DISABLED)
                .manager(MANAGER)
                .manager(OTHER_MANAGER)
                .ddc(DDC)
                .ddc(OTHER_DDC);
    }

    static DiscoveryEntry port(Nqn subsystem, String address, int portId) {
        return DiscoveryEntry.subsystem(subsystem, Endpoint.tcp(address, 4420), portId);
    }

    static DiscoveryEntry host(Nqn host, String address) {
        return DiscoveryEntry.host(
                HostIdentity.of(host), TransportAddress.of(Transport.TCP, InetAddress.ofLiteral(address)));
    }

    static Entity asDdc(Nqn nqn) {
        return Entity.of(Entity.Type.DDC, nqn, "a DDC");
    }

    static Entity asHost(Nqn nqn) {
        return Entity.of(Entity.Type.HOST, nqn, "a host");
    }

    static Zone zone(String name, Nqn host, Nqn subsystem) {
        return new Zone(name, List.of(ZoneMember.host(host), ZoneMember.subsystem(subsystem)));
    }

    static ZoneGroup group(Nqn originator, Zone... zones) {
        return new ZoneGroup(new ZoneGroupId(originator, "main"), List.of(zones));
    }

    static void assertRefused(Status status, ThrowingCallable command) {
        assertThatThrownBy(command)
                .isInstanceOfSatisfying(
                        StatusException.class, e -> assertThat(e.status()).isEqualTo(status));
    }
}
