package io.weft.operator.cluster;

import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Does one slow job on a thread of its own: when its input changes, again and again while it fails, and now and then
/// in any case. It keeps only the newest input, so a burst of changes costs two runs.
final class Worker<I, O> implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Worker.class);
    private static final Duration FIRST_RETRY = Duration.ofMillis(250);
    private static final Duration LAST_RETRY = Duration.ofSeconds(5);

    interface Job<I, O> {
        /// Does the job once.
        ///
        /// @param wake asks for another run at once
        O run(I input, Runnable wake) throws IOException;

        /// Whether there is nothing left to retry.
        default boolean isSettled(I input, O result) {
            return true;
        }

        default void end() {}
    }

    /// The result of one run, or else why there is none.
    record Outcome<I, O>(I input, @Nullable O result, String failure) {}

    private final Semaphore wakeUps = new Semaphore(0);
    private final Thread thread;
    private volatile I input;
    private volatile @Nullable Outcome<I, O> outcome;
    private volatile boolean closed;

    Worker(String name, Job<I, O> job, I first, Duration period, Runnable onNews) {
        input = first;
        thread = Thread.ofVirtual().name(name).start(() -> work(job, period, onNews));
    }

    void want(I next) {
        if (!next.equals(input)) {
            input = next;
            wakeUps.release();
        }
    }

    /// The last run, whose input may be an earlier one.
    Optional<Outcome<I, O>> last() {
        return Optional.ofNullable(outcome);
    }

    /// The last run, if its input is the newest.
    Optional<Outcome<I, O>> current() {
        return last().filter(last -> last.input().equals(input));
    }

    private void work(Job<I, O> job, Duration period, Runnable onNews) {
        Duration retry = FIRST_RETRY;
        try {
            while (!closed) {
                wakeUps.drainPermits();
                Outcome<I, O> next = attempt(job, input);
                if (!next.equals(outcome)) {
                    outcome = next;
                    onNews.run();
                }
                boolean settled = next.result() != null && job.isSettled(next.input(), next.result());
                boolean _ = wakeUps.tryAcquire((settled ? period : retry).toMillis(), TimeUnit.MILLISECONDS);
                retry = settled ? FIRST_RETRY : Collections.min(List.of(retry.multipliedBy(2), LAST_RETRY));
            }
        } catch (InterruptedException e) {
            log.debug("{} was stopped", Thread.currentThread().getName());
        } finally {
            job.end();
        }
    }

    private Outcome<I, O> attempt(Job<I, O> job, I wanted) {
        try {
            return new Outcome<>(wanted, job.run(wanted, wakeUps::release), "");
        } catch (IOException | BadInputException e) {
            return new Outcome<>(wanted, null, String.valueOf(e.getMessage()));
        } catch (RuntimeException e) {
            log.error("{} failed", Thread.currentThread().getName(), e);
            return new Outcome<>(wanted, null, e + "; see the operator's log");
        }
    }

    @Override
    public void close() {
        closed = true;
        thread.interrupt();
    }
}
