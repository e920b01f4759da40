package io.weft.nvme.host;

import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/// Sends Keep Alive commands on an admin queue, and closes it when one goes unanswered for a whole timeout (3.4).
final class KeepAlive {
    /// More than the two that are required, so that a pause of over half a timeout at either end does no harm.
    private static final int BEATS_PER_TIMEOUT = 4;

    private final QueuePair admin;
    private final Duration timeout;

    /// How many beats the last command has been out for; zero once it is answered.
    private int unanswered;

    private KeepAlive(QueuePair admin, Duration timeout) {
        this.admin = admin;
        this.timeout = timeout;
    }

    static void start(QueuePair admin, Duration timeout) {
        long period = timeout.toNanos() / BEATS_PER_TIMEOUT;
        Future<?> timer = admin.eventLoop()
                .scheduleWithFixedDelay(new KeepAlive(admin, timeout)::beat, period, period, TimeUnit.NANOSECONDS);
        admin.closed.thenRun(() -> timer.cancel(false));
    }

    private void beat() {
        if (unanswered >= BEATS_PER_TIMEOUT) {
            admin.close(new IOException("no answer to Keep Alive within " + timeout.toMillis() + " ms"));
        } else if (unanswered++ == 0) {
            var call = new Call(Command.of(Opcode.Admin.KEEP_ALIVE), new byte[0]);
            call.reply.whenComplete((_, failure) -> {
                unanswered = 0;
                if (failure != null) {
                    admin.close(Futures.asIoException(failure));
                }
            });
            admin.submit(call);
        }
    }
}
