package io.weft.fabric.target;

import static io.weft.fabric.target.Namespaces.BLOCK_SIZES;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandSetLimits;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceDescriptors;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/// The Identify data structures that describe namespaces.
///
/// @param seen which of them exist for the host that asks
/// @param anaGroup the one ANA group of all namespaces, or zero on a target that reports no ANA
record NamespaceReports(Inventory namespaces, Predicate<NamespaceRecord> seen, int anaGroup) {
    /// WZSL: 2^16 pages, which is all that one command can count in 4 KiB blocks.
    private static final int WRITE_ZEROES_SHIFT = 16;

    /// `controllers` are the IDs of the subsystem's controllers, in order.
    byte[] identify(Identify what, List<Integer> controllers) throws StatusException {
        int nsid = what.namespaceId();
        List<Integer> listed =
                controllers.stream().filter(id -> id >= what.controllerId()).toList();
        return switch (what.structure()) {
            case Identify.NAMESPACE -> nsid == Command.ALL_NAMESPACES ? common().bytes() : describe(active(nsid));
            case Identify.ALLOCATED_NAMESPACE -> describe(allocated(nsid));
            case Identify.INDEPENDENT_NAMESPACE ->
                active(nsid).map(record -> details(record).independentBytes()).orElse(new byte[0]);
            case Identify.NAMESPACE_DESCRIPTORS -> descriptors(nsid);
            case Identify.ACTIVE_NAMESPACES, Identify.COMMAND_SET_ACTIVE_NAMESPACES -> list(nsid, true);
            case Identify.ALLOCATED_NAMESPACES -> list(nsid, false);
            case Identify.NAMESPACE_CONTROLLERS ->
                Identify.controllerList(active(nsid).isPresent() ? listed : List.of());
            case Identify.CONTROLLERS -> Identify.controllerList(listed);
            case Identify.COMMAND_SET_CONTROLLER -> CommandSetLimits.bytes(WRITE_ZEROES_SHIFT);
            case Identify.COMMAND_SET_NAMESPACE -> new byte[0];
            default -> throw new StatusException(Status.INVALID_FIELD, "no such data structure");
        };
    }

    private Optional<NamespaceRecord> allocated(int nsid) throws StatusException {
        if (nsid <= 0) {
            throw new StatusException(Status.INVALID_NAMESPACE, "no namespace can have that NSID");
        }
        return namespaces.record(nsid).filter(seen);
    }

    private Optional<NamespaceRecord> active(int nsid) throws StatusException {
        return allocated(nsid).filter(NamespaceRecord::attached);
    }

    /// A namespace that is not there is described by zeros.
    private byte[] describe(Optional<NamespaceRecord> namespace) {
        return namespace.map(record -> details(record).bytes()).orElse(new byte[0]);
    }

    private static IdentifyNamespace common() {
        return new IdentifyNamespace().formats(BLOCK_SIZES).shared().reservationCapabilities(Reservation.CAPABILITIES);
    }

    private IdentifyNamespace details(NamespaceRecord record) {
        return common().sparse()
                .blocks(record.blocks())
                .usedBlocks(record.blocks())
                .format(BLOCK_SIZES.indexOf(record.blockBytes()))
                .writeProtected(record.snapshot())
                .anaGroup(anaGroup)
                .nguid(record.uuid());
    }

    private byte[] descriptors(int nsid) throws StatusException {
        NamespaceRecord record = active(nsid)
                .orElseThrow(() -> new StatusException(Status.INVALID_NAMESPACE, "the namespace is inactive"));
        return new NamespaceDescriptors(record.uuid(), record.uuid(), 0).bytes();
    }

    private byte[] list(int after, boolean onlyAttached) {
        return Identify.namespaceList(namespaces.records().stream()
                .filter(seen)
                .filter(record -> record.attached() || !onlyAttached)
                .map(NamespaceRecord::nsid)
                .filter(nsid -> Integer.compareUnsigned(nsid, after) > 0)
                .toList());
    }
}
