package io.weft.csi.host;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/// Takes the calls that may wait for the API server out of a loop that must not. The loop asks again on every round,
/// which is how a call that failed is retried.
final class Errands implements AutoCloseable {
    private final Map<Object, Thread> running = new ConcurrentHashMap<>();
    private final Repeats failures;

    Errands(Repeats failures) {
        this.failures = failures;
    }

    /// Starts `work`, unless that of an earlier round on the same topic is still under way.
    ///
    /// @param failure what the log says if it throws
    void start(Object topic, String failure, Runnable work) {
        running.computeIfAbsent(topic, _ -> Thread.startVirtualThread(() -> run(topic, failure, work)));
    }

    private void run(Object topic, String failure, Runnable work) {
        try {
            work.run();
            failures.over(topic);
        } catch (RuntimeException e) {
            if (!Thread.currentThread().isInterrupted()) {
                failures.warn(topic, failure, e);
            }
        } finally {
            running.remove(topic);
        }
    }

    @Override
    public void close() {
        running.values().forEach(Thread::interrupt);
    }
}
