package io.weft.fabric.cdc;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.zoning.IpFamily;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/// A subsystem port or a host interface, reduced to what zone members select by. What it lacks is null, and a member
/// that names such an element does not select it.
record Presence(
        Role role,
        Nqn nqn,
        @Nullable InetAddress address,
        @Nullable IpProtocol protocol,
        @Nullable Integer service,
        @Nullable Integer portId) {
    /// RDMA_PRTYPE, the second byte of an RDMA entry's TSAS.
    private static final int PROVIDER = 1;

    private static final int IWARP = 5;

    static Presence of(Role role, DiscoveryEntry entry) {
        OptionalInt service = entry.address().port();
        return new Presence(
                role,
                entry.nqn(),
                entry.address().ip().orElse(null),
                protocolOf(entry),
                service.isPresent() ? service.getAsInt() : null,
                role == Role.SUBSYSTEM ? entry.portId() : null);
    }

    /// A host is judged by where it connects from. The addresses that it registers are only its own claim.
    static Presence ofConnection(Nqn host, InetSocketAddress from) {
        return new Presence(Role.HOST, host, from.getAddress(), IpProtocol.TCP, from.getPort(), null);
    }

    private static @Nullable IpProtocol protocolOf(DiscoveryEntry entry) {
        byte[] subtype = entry.addressSubtype().toArray();
        return switch (entry.address().type()) {
            case TransportAddress.TCP -> IpProtocol.TCP;
            case TransportAddress.RDMA ->
                subtype.length > PROVIDER && subtype[PROVIDER] == IWARP ? IpProtocol.TCP : IpProtocol.UDP;
            default -> null;
        };
    }

    boolean isSelectedBy(ZoneMember.Entity member) {
        return member.role() == role
                && agrees(member.nqn(), nqn)
                && agrees(member.address(), address)
                && agrees(member.family(), address == null ? null : IpFamily.of(address))
                && agrees(member.protocol(), protocol)
                && agrees(member.service(), service)
                && agrees(member.portId(), portId);
    }

    private static boolean agrees(@Nullable Object wanted, @Nullable Object actual) {
        return wanted == null || wanted.equals(actual);
    }

    /// The keys under which indexes file this. Whichever member selects it has one of them as its [#anchor].
    List<Object> anchors() {
        return address == null ? List.of(nqn) : List.of(nqn, address);
    }

    /// The key under which indexes file a member: every member type has an NQN or an address.
    static Object anchor(ZoneMember.Entity member) {
        return member.nqn() != null ? member.nqn() : Objects.requireNonNull(member.address());
    }
}
