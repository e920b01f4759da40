package io.weft.fabric.cdc;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.zoning.Role;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.Stream;

/// All that a CDC knew at one moment.
///
/// @param cdc its unique NQN, which is the originator of the groups that it configures
/// @param zoning whether zones are enforced
/// @param records with NCC set in those whose registrant is not connected
public record Snapshot(
        Nqn cdc,
        boolean zoning,
        List<ActiveGroup> active,
        ZoneConfig config,
        List<Registration> records,
        List<Peer> connections) {
    /// One connection.
    public record Peer(Nqn nqn, InetSocketAddress from) {}

    static Snapshot of(Nqn cdc, boolean zoning, State state) {
        List<Registration> records = Stream.of(Role.values())
                .flatMap(role -> state.registry(role).records())
                .map(record -> record.withEntry(
                        record.entry().withFlag(DiscoveryEntry.NOT_CONNECTED, !state.isConnected(record.witness()))))
                .toList();
        List<Peer> connections = state.sessions().stream()
                .map(session -> new Peer(session.nqn(), session.from()))
                .toList();
        return new Snapshot(cdc, zoning, state.zones().active(), state.zones().config(), records, connections);
    }
}
