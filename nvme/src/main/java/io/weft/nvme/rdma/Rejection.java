package io.weft.nvme.rdma;

import java.io.IOException;

/// A controller's reason to refuse a request for a connection.
final class Rejection extends IOException {
    private static final long serialVersionUID = 1;

    final RejectStatus status;

    Rejection(RejectStatus status, String detail) {
        super(status + ": " + detail);
        this.status = status;
    }
}
