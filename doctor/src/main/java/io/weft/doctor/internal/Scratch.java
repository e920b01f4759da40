package io.weft.doctor.internal;

import static io.weft.doctor.internal.SinglePath.PATIENCE;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Fence;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;

/// The scratch namespace, as one host reaches it through one port.
record Scratch(Endpoint port, Namespace namespace) {
    BlockingIo io() {
        return namespace.blocking(PATIENCE);
    }

    Fence fence() {
        return namespace.fence();
    }

    /// Asks even where Weft would take no reservation, since another host may have.
    List<Registrant> registrants() throws IOException {
        try {
            return fence().report().registrants();
        } catch (StatusException e) {
            if (e.status().is(Status.INVALID_OPCODE)
                    || (e.status().is(Status.INVALID_FIELD) && !fence().isSupported())) {
                return List.of();
            }
            throw e;
        }
    }

    void run(ReservationCommand command) throws IOException {
        namespace.execute(command.command(), command.data());
    }

    /// Writes the first block, past the host's own checks and retries, so that the answer is the target's.
    ///
    /// @return false if a reservation barred it
    boolean tryToWrite(byte[] block) throws IOException {
        try {
            namespace.execute(BlockCommand.setBlocks(Command.of(Opcode.Io.WRITE), 0, 1, 0), block);
            return true;
        } catch (StatusException e) {
            if (e.status().is(Status.RESERVATION_CONFLICT)) {
                return false;
            }
            throw e;
        }
    }
}
