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
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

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

    /// The active namespaces of the NVM Command Set.
    public List<NamespaceInfo> list() throws IOException {
        var found = new ArrayList<NamespaceInfo>();
        for (int nsid : ids(Identify.ACTIVE_NAMESPACES)) {
            describe(nsid).ifPresent(found::add);
        }
        return found;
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
    /// @throws IOException if two have it, since writing to either could be wrong
    public Optional<NamespaceInfo> find(UUID id) throws IOException {
        List<NamespaceInfo> matches =
                list().stream().filter(info -> info.is(id)).toList();
        if (matches.size() > 1) {
            throw new IOException(controller.endpoint() + " has " + matches.size() + " namespaces named " + id);
        }
        return matches.stream().findAny();
    }

    /// The namespace with this NSID, unless it is inactive or of another command set.
    public Optional<NamespaceInfo> describe(int nsid) throws IOException {
        try {
            var details = new IdentifyNamespace(controller.identify(Identify.of(Identify.NAMESPACE, nsid)));
            if (details.blocks() == 0) {
                return Optional.empty();
            }
            NamespaceDescriptors names = descriptors(nsid);
            UUID nguid = details.nguid().equals(NO_ID) ? names.nguid() : details.nguid();
            return names.commandSet() != 0
                    ? Optional.empty()
                    : Optional.of(
                            new NamespaceInfo(nsid, names.uuid().equals(NO_ID) ? nguid : names.uuid(), nguid, details));
        } catch (StatusException e) {
            if (e.status().is(Status.INVALID_NAMESPACE)) {
                return Optional.empty();
            }
            throw e;
        }
    }

    private NamespaceDescriptors descriptors(int nsid) throws IOException {
        try {
            return NamespaceDescriptors.parse(controller.identify(Identify.of(Identify.NAMESPACE_DESCRIPTORS, nsid)));
        } catch (StatusException e) {
            // Controllers older than NVMe 1.3 have no descriptor list.
            if (e.status().is(Status.INVALID_FIELD)) {
                return new NamespaceDescriptors(NO_ID, NO_ID, 0);
            }
            throw e;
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
