package io.weft.cli;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/// Turns SIGTERM and Ctrl-C into an ordinary return, so that a command cleans up in its try-with-resources blocks and
/// chooses its own exit status.
final class Shutdown {
    /// Under the 30 s that Kubernetes waits by default before it kills.
    private static final Duration GRACE = Duration.ofSeconds(25);

    private static final CountDownLatch finished = new CountDownLatch(1);
    private static volatile int status = 1;

    private final CountDownLatch requested = new CountDownLatch(1);

    private final Duration limit;

    private Shutdown(Duration limit) {
        this.limit = limit;
    }

    /// From now on a signal releases [#await], and the process lives until the command returns.
    static Shutdown onSignal() {
        return onSignal(() -> {});
    }

    /// The same, for a command that may go on for a while before it cleans up.
    static Shutdown onSignal(Duration lingering) {
        return new Shutdown(GRACE.plus(lingering)).hook(() -> {});
    }

    /// The same, for a command that is busy rather than waiting: `action` tells it to stop.
    static Shutdown onSignal(Runnable action) {
        return new Shutdown(GRACE).hook(action);
    }

    private Shutdown hook(Runnable action) {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(action), "shutdown"));
        return this;
    }

    /// Releases [#await] as a signal would.
    void request() {
        requested.countDown();
    }

    void await() throws InterruptedException {
        requested.await();
    }

    /// Ends the process once the command has returned.
    static void exit(int commandStatus) {
        status = commandStatus;
        finished.countDown();
        System.exit(commandStatus);
    }

    private void stop(Runnable action) {
        try {
            if (finished.getCount() > 0) {
                requested.countDown();
                action.run();
            }
            if (!finished.await(limit.toSeconds(), TimeUnit.SECONDS)) {
                System.err.println("weft: still not stopped after " + limit.toSeconds() + " s; giving up");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        // Without this the JVM would exit with 128 plus the signal's number, however cleanly the command stopped.
        Runtime.getRuntime().halt(status);
    }
}
