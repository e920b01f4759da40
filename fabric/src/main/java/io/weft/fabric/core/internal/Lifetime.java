package io.weft.fabric.core.internal;

import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// The time in which the commands of some queues may start. Once it is over their host sends them again elsewhere, so
/// a command asks after each wait and before its first effect. Safe for any thread.
public final class Lifetime {
    /// For work that no host asked for, or that must be finished once begun.
    public static final Lifetime ENDLESS = new Lifetime(() -> {});

    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private final Runnable endIfDue;

    /// @param endIfDue ends this lifetime if a timer should have. Timers are late in a process that was paused.
    public Lifetime(Runnable endIfDue) {
        this.endIfDue = endIfDue;
    }

    public void end() {
        ended.complete(null);
    }

    /// Runs `action`, which must not block, on the thread that ends this lifetime, or at once if it has ended.
    public void onEnd(Runnable action) {
        var _ = ended.thenRun(action);
    }

    public boolean isOver() {
        endIfDue.run();
        return ended.isDone();
    }

    /// Drops the calling command if it is too late for it.
    public void check() throws StatusException {
        if (isOver()) {
            throw new StatusException(Status.ABORTED_QUEUE_DELETED, "the command's queue has closed");
        }
    }

    /// Waits for `event` and throws its failure, but drops the calling command as soon as it is too late for it.
    public void await(CompletableFuture<?> event) throws IOException {
        Futures.await(CompletableFuture.anyOf(event, ended));
        check();
    }
}
