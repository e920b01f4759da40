package io.weft.fabric.discovery;

import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.Set;

/// What a discovery subsystem knows, as one connection may see and change it. Methods run on virtual threads, several
/// at once, and may block.
public interface Directory {
    /// What this connection may ask of a log. Whatever else it asks is ignored, as the log's flags then show.
    Set<LogOption> options(LogKind kind);

    /// The log as it is now. This is called for every Get Log Page command, so it should be cheap.
    ///
    /// @param asked some of [#options]
    DiscoveryLog log(LogKind kind, Set<LogOption> asked) throws StatusException;

    /// Carries out a DIM command that has passed the checks of [Dim#decode].
    void manage(Dim dim) throws IOException;

    /// The opcodes of the further admin commands that [#execute] knows.
    default Set<Integer> opcodes() {
        return Set.of();
    }

    /// Runs a command with one of the [#opcodes].
    default Reply execute(Command command, byte[] data) throws IOException {
        throw new StatusException(Status.INVALID_OPCODE, command + " is not a discovery command");
    }

    /// The connection is over and its last command has ended.
    void closed();
}
