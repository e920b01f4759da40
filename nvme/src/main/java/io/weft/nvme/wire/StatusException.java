package io.weft.nvme.wire;

import java.io.IOException;

/// One command failed with a status; its connection lives on. A controller throws this to fail a command, and a host
/// throws it on seeing one fail.
public final class StatusException extends IOException {
    private final transient Status status;
    private final long result;

    public StatusException(Status status, String reason) {
        this(status, 0, reason);
    }

    /// @param result dwords 0 and 1 of the completion, where the command gives them a meaning on failure
    public StatusException(Status status, long result, String reason) {
        super(reason + ": " + status);
        this.status = status;
        this.result = result;
    }

    public Status status() {
        return status;
    }

    public long result() {
        return result;
    }
}
