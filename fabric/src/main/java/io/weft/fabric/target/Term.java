package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.Watch;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;

/// One period in which a [Replica] is the active target.
final class Term {
    final Lease lease;
    final Namespaces namespaces;

    /// For the commands that standbys pass on.
    final Watch watch;

    private final Controllers controllers;
    private final Lifetime lifetime = new Lifetime(() -> {});

    Term(Lease lease, Namespaces namespaces, Controllers controllers) {
        this.lease = lease;
        this.namespaces = namespaces;
        this.controllers = controllers;
        watch = Relay.receiver(lease.client, this::executeRelayed);
    }

    private Reply executeRelayed(HostIdentity host, Command command, byte[] data) throws IOException {
        try {
            if (command.opcode() == Opcode.Admin.CROSS_CONTROLLER_RESET) {
                if (!controllers.reset(ControllerInstance.namedBy(command), host.nqn(), lifetime)) {
                    confirm();
                }
                return Reply.EMPTY;
            }
            if (lease.isValid()) {
                return new NamespaceCommands(namespaces, host, lifetime).execute(command, data);
            }
        } catch (StatusException e) {
            // At the end of a term the namespaces vanish, and a refusal says nothing about them.
            if (!lifetime.isOver()) {
                throw e;
            }
        }
        throw new StatusException(Status.COMMAND_INTERRUPTED, "this target may no longer be active; ask again");
    }

    /// Returns if no other target's controller can execute a command that it has been sent so far. Those of earlier
    /// terms have ended or are shut out of Ceph, and a standby's have told their hosts to send none.
    void confirm() throws IOException {
        try {
            lease.confirm();
        } catch (IOException e) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "this target may no longer be active; ask again");
        }
    }

    /// Waits for all I/O and frees the lease. Call it once the controllers are closed.
    ///
    /// @param freed runs as soon as a successor can begin
    void end(Runnable freed) throws IOException {
        lifetime.end();
        namespaces.close();
        lease.release(freed);
    }
}
