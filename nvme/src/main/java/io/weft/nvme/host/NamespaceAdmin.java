package io.weft.nvme.host;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceDescriptors;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/// Lists, creates and deletes namespaces through one controller. Sizes are rounded up to whole blocks.
public final class NamespaceAdmin {
    private static final int MAX_LISTED = 64 * Identify.NAMESPACES_PER_LIST;

    private final Controller controller;

    public NamespaceAdmin(Controller controller) {
        this.controller = controller;
    }

    public boolean canManage() {
        return controller.identity().has(Flag.NAMESPACE_MANAGEMENT);
    }

    /// Whether the target is Weft's, which alone can choose UUIDs, resize and copy.
    public boolean isWeftTarget() {
        return controller.identity().model().equals(NamespaceManagement.WEFT_MODEL);
    }

    /// The active namespaces of the NVM Command Set, but for any that the controller refuses to describe.
    public List<NamespaceInfo> list() throws IOException {
        return list(_ -> {});
    }

    /// @param refused hears of each refusal that may have hidden a namespace or its name
    List<NamespaceInfo> list(Consumer<StatusException> refused) throws IOException {
        var found = new ArrayList<NamespaceInfo>();
        for (int nsid : activeIds()) {
            try {
                describe(nsid, refused).ifPresent(found::add);
            } catch (StatusException e) {
                refused.accept(e);
            }
        }
        return found;
    }

    private List<Integer> activeIds() throws IOException {
        try {
            return ids(Identify.ACTIVE_NAMESPACES);
        } catch (StatusException e) {
            if (!isLacking(e)) {
                throw e;
            }
            long last = Math.min(controller.identity().get(Field.MAX_NAMESPACE_ID), Identify.NAMESPACES_PER_LIST);
            return IntStream.rangeClosed(1, (int) last).boxed().toList();
        }
    }

    /// Whether the controller does not have a structure at all. SPDK leaves Do Not Retry clear.
    private static boolean isLacking(StatusException refusal) {
        Status status = refusal.status();
        return status.doNotRetry() || status.is(Status.INVALID_FIELD) || status.is(Status.INVALID_OPCODE);
    }

    /// The NSIDs of all namespaces, attached or not.
    public List<Integer> allocatedIds() throws IOException {
        return ids(Identify.ALLOCATED_NAMESPACES);
    }

    private List<Integer> ids(int structure) throws IOException {
        var ids = new ArrayList<Integer>();
        List<Integer> page;
        do {
            if (ids.size() >= MAX_LISTED) {
                throw new IOException(controller.endpoint() + " lists more than " + MAX_LISTED + " namespaces");
            }
            int after = ids.isEmpty() ? 0 : ids.getLast();
            page = Identify.parseNamespaceList(controller.identify(Identify.of(structure, after)));
            ids.addAll(page);
        } while (page.size() == Identify.NAMESPACES_PER_LIST);
        return ids;
    }

    /// The active namespace with this UUID or NGUID.
    ///
    /// @throws IOException if two have it, since writing to either could be wrong, or if it may be one that the
    ///     controller cannot describe just now
    public Optional<NamespaceInfo> find(UUID id) throws IOException {
        var refusals = new ArrayList<StatusException>();
        List<NamespaceInfo> matches =
                list(refusals::add).stream().filter(info -> info.is(id)).toList();
        refusals.removeIf(NamespaceAdmin::isLacking);
        if (matches.isEmpty() && !refusals.isEmpty()) {
            throw new IOException(controller.endpoint() + " cannot say whether it has namespace " + id + ": "
                    + refusals.getFirst().getMessage());
        }
        if (matches.size() > 1) {
            throw new IOException(controller.endpoint() + " has " + matches.size() + " namespaces named " + id);
        }
        return matches.stream().findAny();
    }

    /// The namespace with this NSID, unless it is inactive or of another command set.
    public Optional<NamespaceInfo> describe(int nsid) throws IOException {
        return describe(nsid, _ -> {});
    }

    private Optional<NamespaceInfo> describe(int nsid, Consumer<StatusException> refused) throws IOException {
        IdentifyNamespace details;
        try {
            details = new IdentifyNamespace(controller.identify(Identify.of(Identify.NAMESPACE, nsid)));
        } catch (StatusException e) {
            if (e.status().is(Status.INVALID_NAMESPACE)) {
                return Optional.empty();
            }
            throw e;
        }
        if (details.blocks() == 0) {
            return Optional.empty();
        }
        NamespaceDescriptors names = descriptors(nsid, refused);
        UUID nguid = orElse(details.nguid(), names.nguid());
        UUID id = orElse(names.uuid(), orElse(nguid, details.eui64()));
        boolean canFence = takesReservations(details) && controller.habits().sharesReservations();
        return Optional.of(new NamespaceInfo(nsid, id, nguid, details, canFence))
                .filter(_ -> names.commandSet() == 0);
    }

    private static UUID orElse(UUID id, UUID other) {
        return id.equals(NO_ID) ? other : id;
    }

    /// SPDK fills in RESCAP even where ONCS says that the commands are turned off, and nvmet the other way round.
    boolean takesReservations(IdentifyNamespace details) {
        return controller.identity().has(Flag.RESERVATIONS)
                && ReservationType.WRITE_EXCLUSIVE.isIn(details.reservationCapabilities());
    }

    /// Controllers older than NVMe 1.3 have no descriptor list, and say so in many ways.
    private NamespaceDescriptors descriptors(int nsid, Consumer<StatusException> refused) throws IOException {
        try {
            return NamespaceDescriptors.parse(controller.identify(Identify.of(Identify.NAMESPACE_DESCRIPTORS, nsid)));
        } catch (StatusException e) {
            if (!isLacking(e)) {
                refused.accept(e);
            }
            return new NamespaceDescriptors(NO_ID, NO_ID, 0);
        }
    }

    /// Creates a shared namespace, not yet attached, and returns its NSID.
    public int create(long sizeBytes, int blockBytes) throws IOException {
        return create(request(sizeBytes, blockBytes));
    }

    /// On Weft's target: creates the namespace that `options` names, or returns its NSID if it exists.
    public int create(long sizeBytes, int blockBytes, WeftOptions options) throws IOException {
        requireWeftTarget("name or copy a namespace");
        IdentifyNamespace request = request(sizeBytes, blockBytes);
        options.addTo(request);
        return create(request);
    }

    private IdentifyNamespace request(long sizeBytes, int blockBytes) throws IOException {
        if (!canManage()) {
            throw new IOException(controller.endpoint() + " offers this host no Namespace Management");
        }
        var common =
                new IdentifyNamespace(controller.identify(Identify.of(Identify.NAMESPACE, Command.ALL_NAMESPACES)));
        int format = Integer.bitCount(blockBytes) == 1 ? common.findFormat(blockBytes) : -1;
        if (format < 0) {
            throw new BadInputException(
                    controller.endpoint() + " has no format with blocks of " + blockBytes + " bytes");
        }
        return new IdentifyNamespace()
                .blocks(Math.ceilDiv(sizeBytes, blockBytes))
                .format(format)
                .shared();
    }

    private int create(IdentifyNamespace request) throws IOException {
        return controller.send(NamespaceManagement.create(), request.bytes()).dword0();
    }

    /// Attaches a namespace to this controller, if it is not attached already.
    public void attach(int nsid) throws IOException {
        changeAttachment(nsid, NamespaceManagement.ATTACH, Status.NAMESPACE_ALREADY_ATTACHED);
    }

    /// Detaches a namespace from this controller, if it is attached.
    public void detach(int nsid) throws IOException {
        changeAttachment(nsid, NamespaceManagement.DETACH, Status.NAMESPACE_NOT_ATTACHED);
    }

    private void changeAttachment(int nsid, int select, Status alreadySo) throws IOException {
        int self = (int) controller.identity().get(Field.CONTROLLER_ID);
        try {
            controller.send(NamespaceManagement.attachment(nsid, select), Identify.controllerList(List.of(self)));
        } catch (StatusException e) {
            if (!e.status().is(alreadySo)) {
                throw e;
            }
        }
    }

    public void delete(int nsid) throws IOException {
        if (nsid == Command.ALL_NAMESPACES) {
            throw new BadInputException("NSID FFFFFFFFh would delete every namespace");
        }
        controller.execute(NamespaceManagement.delete(nsid));
    }

    /// On Weft's target: grows a namespace. One that is already as large is left alone.
    public void grow(NamespaceInfo namespace, long sizeBytes) throws IOException {
        requireWeftTarget("resize a namespace");
        controller.execute(
                NamespaceManagement.resize(namespace.nsid(), Math.ceilDiv(sizeBytes, namespace.blockBytes())));
    }

    /// UNVMCAP, as it is now.
    public long unallocatedBytes() throws IOException {
        return new IdentifyController(controller.identify(Identify.of(Identify.CONTROLLER, 0)))
                .get(Field.UNALLOCATED_CAPACITY);
    }

    private void requireWeftTarget(String goal) throws IOException {
        if (!isWeftTarget()) {
            throw new IOException("NVMe has no standard command to " + goal + ", and " + controller.endpoint()
                    + " is not a Weft target");
        }
    }
}
