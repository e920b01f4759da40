package io.weft.e2e.rdma;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Callable;

/// Waiting in the guest, where a busy machine makes anything slow.
public final class Patience {
    public static final Duration LIMIT = Duration.ofMinutes(4);

    private Patience() {}

    public static void until(String what, Callable<Boolean> condition) throws Exception {
        Instant deadline = Instant.now().plus(LIMIT);
        while (!condition.call()) {
            if (Instant.now().isAfter(deadline)) {
                throw new AssertionError("gave up waiting until " + what);
            }
            Thread.sleep(10);
        }
    }
}
