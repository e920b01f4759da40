package io.weft.nvme.host;

import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.ReservationType;
import java.util.List;
import java.util.UUID;

/// What a controller says of one namespace.
///
/// @param id its UUID, or else its NGUID, or else its [IdentifyNamespace#eui64], or else [IdentifyNamespace#NO_ID]
/// @param nguid its NGUID, or [IdentifyNamespace#NO_ID]
/// @param canFence whether it takes a Write Exclusive reservation, which then holds on every port
public record NamespaceInfo(int nsid, UUID id, UUID nguid, IdentifyNamespace details, boolean canFence) {
    /// With nothing but `details` to go by.
    public NamespaceInfo(int nsid, UUID id, UUID nguid, IdentifyNamespace details) {
        this(nsid, id, nguid, details, ReservationType.WRITE_EXCLUSIVE.isIn(details.reservationCapabilities()));
    }

    /// What a process remembers of a namespace, for [Session#reopen].
    public static NamespaceInfo remembered(UUID id, long sizeBytes, int blockBytes) {
        var details = new IdentifyNamespace().formats(List.of(blockBytes)).blocks(sizeBytes / blockBytes);
        return new NamespaceInfo(0, id, IdentifyNamespace.NO_ID, details);
    }

    /// Whether its format is one that the host can do I/O in.
    public boolean isUsable() {
        return details.hasPlainFormat();
    }

    /// Whether `uuidOrNguid` names this namespace.
    public boolean is(UUID uuidOrNguid) {
        return !uuidOrNguid.equals(IdentifyNamespace.NO_ID) && (uuidOrNguid.equals(id) || uuidOrNguid.equals(nguid));
    }

    public int blockBytes() {
        return details.blockBytes();
    }

    public long sizeBytes() {
        return details.blocks() * details.blockBytes();
    }
}
