package io.weft.fabric.target;

import static io.weft.fabric.target.Namespaces.BLOCK_SIZES;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.HostAccess;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.io.IOException;

/// One manager's Namespace Management, Namespace Attachment and vendor-specific commands that change something.
record NamespaceCommands(Namespaces namespaces, HostIdentity host, Lifetime lifetime) {
    Reply execute(Command command, byte[] data) throws IOException {
        int nsid = command.namespaceId();
        int select = NamespaceManagement.selectIn(command);
        if (command.opcode() == NamespaceManagement.WEFT_RESIZE) {
            namespaces.grow(nsid, NamespaceManagement.blocksIn(command), lifetime);
        } else if (command.opcode() == HostAccess.SET_HOSTS) {
            namespaces.setHosts(nsid, HostAccess.parseList(data), lifetime);
        } else if (command.opcode() == HostAccess.RESTRICT) {
            namespaces.restrict(HostAccess.restricts(command), lifetime);
        } else if (command.opcode() == SnapshotGroup.OPCODE) {
            GroupSnapshot.take(SnapshotGroup.parse(data), namespaces, lifetime);
        } else if (select > 1) {
            throw new StatusException(Status.INVALID_FIELD, "no such operation");
        } else if (command.opcode() == Opcode.Admin.NAMESPACE_ATTACHMENT) {
            attach(nsid, select == NamespaceManagement.ATTACH, data);
        } else if (select == NamespaceManagement.CREATE) {
            return Reply.of(create(new IdentifyNamespace(data)).nsid());
        } else if (nsid == Command.ALL_NAMESPACES) {
            deleteAll();
        } else {
            namespaces.delete(nsid, lifetime, this::unreserved);
        }
        return Reply.EMPTY;
    }

    private NamespaceRecord create(IdentifyNamespace request) throws IOException {
        if (request.format() >= BLOCK_SIZES.size() || request.asksForProtection()) {
            throw new StatusException(Status.INVALID_FORMAT, "no such format");
        }
        if (Long.compareUnsigned(request.capacityBlocks(), request.blocks()) > 0) {
            throw new StatusException(Status.INVALID_FIELD, "the capacity exceeds the size");
        }
        return namespaces.create(
                request.blocks(), BLOCK_SIZES.get(request.format()), WeftOptions.in(request), Moment.ANY, lifetime);
    }

    private void attach(int nsid, boolean attach, byte[] controllers) throws IOException {
        if (Identify.parseControllerList(controllers).isEmpty()) {
            throw new StatusException(Status.CONTROLLER_LIST_INVALID, "the list is empty");
        }
        namespaces.update(nsid, lifetime, record -> {
            if (record.attached() == attach) {
                throw new StatusException(
                        attach ? Status.NAMESPACE_ALREADY_ATTACHED : Status.NAMESPACE_NOT_ATTACHED,
                        "namespace " + nsid);
            }
            // Reservations bind only an active namespace, or a detached one could never be reached to clear it.
            return (attach ? record : unreserved(record)).withAttached(attach);
        });
    }

    private void deleteAll() throws IOException {
        for (NamespaceRecord record : namespaces.records()) {
            unreserved(record);
        }
        for (NamespaceRecord record : namespaces.records()) {
            namespaces.delete(record.nsid(), lifetime, this::unreserved);
        }
    }

    private NamespaceRecord unreserved(NamespaceRecord record) throws StatusException {
        if (record.attached() && !record.reservation().allowsWrite(host)) {
            throw new StatusException(Status.RESERVATION_CONFLICT, "namespace " + record.nsid() + " is reserved");
        }
        return record;
    }
}
