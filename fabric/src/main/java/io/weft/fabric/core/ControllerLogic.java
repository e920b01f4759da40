package io.weft.fabric.core;

import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;

/// What one controller does beyond the core.
///
/// Except for [#io], methods run on virtual threads, several at once, and may block. A `StatusException` fails the
/// command with its status, a `BadInputException` with Invalid Field, and anything else with Internal Error.
public interface ControllerLogic {
    /// Adds to what the core has filled in: at least the names and the notices that this controller raises.
    void identify(IdentifyController identity) throws IOException;

    /// The part of a log page that `request` asks for. The core has checked its length, and handles event
    /// masking.
    byte[] logPage(GetLogPage request) throws IOException;

    /// Runs an admin command that the core does not know, such as Identify of anything but the controller.
    ///
    /// @param data what the host sent, or as many zeros as it expects back; a shorter reply is padded with zeros
    Reply admin(Command command, byte[] data) throws IOException;

    /// Starts an I/O command, on its queue's event loop.
    default void io(Exchange exchange) {
        exchange.complete(Status.INVALID_OPCODE);
    }

    /// The host asked for a shutdown: make durable whatever is cached.
    default void shutDown() throws IOException {}

    /// The association is over and its last command has ended.
    default void closed() {}
}
