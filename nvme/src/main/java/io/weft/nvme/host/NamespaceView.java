package io.weft.nvme.host;

import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Reply;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// A namespace as one connection saw it at its last scan.
///
/// @param changed whether the controller said that the namespace has changed since the scan before
record NamespaceView(Connection connection, NamespaceInfo info, State state, boolean changed) {
    Route route(int loopIndex) {
        return new Route(
                connection,
                connection.lane(loopIndex),
                info.nsid(),
                info.details().zeroesByDeallocating()
                        && connection.controller.identity().has(Flag.WRITE_ZEROES));
    }

    Reply execute(Command command, byte[] data) throws IOException {
        return connection.firstQueue().call(command.namespaceId(info.nsid()), data);
    }

    CompletableFuture<Reply> start(Command command, byte[] data) {
        return connection.firstQueue().callAsync(command.namespaceId(info.nsid()), data);
    }
}
