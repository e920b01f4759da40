package io.weft.nvme.host;

import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Status;
import java.io.IOException;

/// A submission that hears how it ended: exactly once, on its queue's loop.
interface Operation extends Submission {
    void completed(Status status, long result);

    /// The queue failed. If the command was `sent`, the controller may have executed it, or may yet.
    void lost(IOException cause, boolean sent);

    /// False for a command that the controller holds for as long as it likes.
    default boolean timesOut() {
        return true;
    }
}
