package io.weft.nvme.transport;

import io.weft.nvme.Endpoint;

/// A listening port of any transport. Closing it leaves its links open.
public interface Port extends AutoCloseable {
    /// The address that was asked for, with the port number that was chosen if that was 0.
    Endpoint endpoint();

    @Override
    void close();
}
