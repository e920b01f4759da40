package io.weft.blockdev.linux;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;

/// Waits that an interrupt does not cut short, because a device that is half made or half removed helps no one.
public final class Await {
    private static final Duration POLL_INTERVAL = Duration.ofMillis(2);

    private Await() {}

    public static <T> T result(Future<T> future) throws IOException {
        boolean interrupted = false;
        try {
            while (true) {
                try {
                    return future.get();
                } catch (InterruptedException e) {
                    interrupted = true;
                } catch (ExecutionException e) {
                    throw e.getCause() instanceof IOException cause ? cause : new IOException(e);
                }
            }
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    public interface Condition<E extends Exception> {
        boolean holds() throws E;
    }

    /// Says whether `condition` came true within `limit`.
    public static <E extends Exception> boolean until(Condition<E> condition, Duration limit) throws E {
        long start = System.nanoTime();
        while (!condition.holds()) {
            if (System.nanoTime() - start > limit.toNanos()) {
                return false;
            }
            LockSupport.parkNanos(POLL_INTERVAL.toNanos());
        }
        return true;
    }
}
