package io.weft.fabric.target;

import io.weft.nvme.Nqn;
import java.util.Set;
import java.util.UUID;

/// Everything that is stored about a namespace, apart from its data.
///
/// @param attached whether hosts see it. Controllers are dynamic and all alike, so it is attached to all or to none.
/// @param snapshot whether it is a write-protected copy
/// @param hosts those that see it while the subsystem is [restricted][Inventory#isRestricted]
record NamespaceRecord(
        int nsid,
        UUID uuid,
        long blocks,
        int blockBytes,
        boolean attached,
        boolean snapshot,
        Reservation reservation,
        Set<Nqn> hosts) {
    /// One that is new.
    NamespaceRecord(int nsid, UUID uuid, long blocks, int blockBytes, boolean attached, boolean snapshot) {
        this(nsid, uuid, blocks, blockBytes, attached, snapshot, Reservation.NONE, Set.of());
    }

    long sizeBytes() {
        return blocks * blockBytes;
    }

    NamespaceRecord withBlocks(long value) {
        return new NamespaceRecord(nsid, uuid, value, blockBytes, attached, snapshot, reservation, hosts);
    }

    NamespaceRecord withAttached(boolean value) {
        return new NamespaceRecord(nsid, uuid, blocks, blockBytes, value, snapshot, reservation, hosts);
    }

    NamespaceRecord withReservation(Reservation value) {
        return new NamespaceRecord(nsid, uuid, blocks, blockBytes, attached, snapshot, value, hosts);
    }

    NamespaceRecord withHosts(Set<Nqn> value) {
        return new NamespaceRecord(nsid, uuid, blocks, blockBytes, attached, snapshot, reservation, Set.copyOf(value));
    }
}
