package io.weft.nvme.host;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.DataPlacement;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;

/// Asks a controller which placement handles a namespace offers.
final class Placement {
    private Placement() {}

    /// Empty unless the namespace has the Data Placement directive enabled.
    static List<Integer> handles(NamespaceView via) throws IOException {
        try {
            return isEnabled(via) ? identifiers(via) : List.of();
        } catch (StatusException e) {
            if (e.status().isPathRelated()) {
                throw e;
            }
            return List.of();
        }
    }

    private static boolean isEnabled(NamespaceView via) throws IOException {
        Command command =
                DataPlacement.directivesCommand().namespaceId(via.info().nsid());
        Controller controller = via.connection().controller;
        try {
            return DataPlacement.isEnabledIn(
                    controller.receive(command, DataPlacement.DIRECTIVES_BYTES).data());
        } catch (StatusException e) {
            // Linux's passthrough target withholds this command, but relays the handles and the tagged writes.
            if (e.status().is(Status.INVALID_OPCODE)) {
                return controller.identity().has(Flag.FLEXIBLE_DATA_PLACEMENT);
            }
            throw e;
        }
    }

    private static List<Integer> identifiers(NamespaceView via) throws IOException {
        int count = DataPlacement.countIn(status(via, DataPlacement.statusLengthFor(0)));
        int length = Math.min(
                DataPlacement.statusLengthFor(count),
                via.connection().controller.maxTransferBytes());
        return DataPlacement.identifiersIn(status(via, length));
    }

    private static byte[] status(NamespaceView via, int length) throws IOException {
        return via.execute(DataPlacement.statusCommand(length), new byte[length])
                .data();
    }
}
