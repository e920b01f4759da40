package io.weft.nvme.host;

import java.util.concurrent.CompletableFuture;

/// One event loop's way into a controller. All but [#drain] is for that loop.
sealed interface Lane permits QueuePair, BorrowedQueue {
    void submit(Operation operation);

    /// Commands outstanding or waiting.
    int load();

    /// Whether [#submit] may still send.
    boolean isWorking();

    /// Completes once nothing is outstanding, for a lane that gets no new commands.
    CompletableFuture<Void> drain();
}
