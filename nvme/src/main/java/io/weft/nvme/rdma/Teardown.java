package io.weft.nvme.rdma;

import io.weft.nvme.rdma.verbs.ConnectionId;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;

/// Frees connections away from the event loops. A device may take seconds to give up a queue pair whose link is down,
/// which is just when the loop's other paths are needed.
final class Teardown {
    private static final Executor THREAD = Executors.newSingleThreadExecutor(
            Thread.ofPlatform().name("rdma-teardown").daemon().factory());

    private Teardown() {}

    /// Nothing may use the connection or its memory afterwards.
    static void free(ConnectionId id) {
        THREAD.execute(id::close);
    }
}
