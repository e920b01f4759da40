package io.weft.fabric.target;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.Status;
import java.util.UUID;

/// Everything that is stored about a namespace, apart from its data.
///
/// @param attached whether hosts see it. Controllers are dynamic and all alike, so it is attached to all or to none.
/// @param snapshot whether it is a write-protected copy
record NamespaceRecord(
        int nsid, UUID uuid, long blocks, int blockBytes, boolean attached, boolean snapshot, Reservation reservation) {
    long sizeBytes() {
        return blocks * blockBytes;
    }

    /// Success, or why `host` may not send a command of the read group or of the write group.
    Status permission(HostIdentity host, boolean reads) {
        if (!attached) {
            return Status.INVALID_NAMESPACE;
        }
        boolean allowed = reads ? reservation.allowsRead(host) : reservation.allowsWrite(host);
        return allowed ? Status.SUCCESS : Status.RESERVATION_CONFLICT;
    }

    NamespaceRecord withBlocks(long value) {
        return new NamespaceRecord(nsid, uuid, value, blockBytes, attached, snapshot, reservation);
    }

    NamespaceRecord withAttached(boolean value) {
        return new NamespaceRecord(nsid, uuid, blocks, blockBytes, value, snapshot, reservation);
    }

    NamespaceRecord withReservation(Reservation value) {
        return new NamespaceRecord(nsid, uuid, blocks, blockBytes, attached, snapshot, value);
    }
}
