package io.weft.csi.provision;

import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Clears away, now and then, what a crash left half done and no caller came back for.
public final class Sweeper implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Sweeper.class);
    private static final Duration INTERVAL = Duration.ofMinutes(10);

    /// Kubernetes retries a creation at least every five minutes for as long as its claim exists.
    private static final Duration ABANDONED_AFTER = Duration.ofHours(1);

    private final Thread thread;

    public Sweeper(Provisioning provisioning) {
        thread = Thread.ofVirtual().name("sweeper").start(() -> run(provisioning));
    }

    private static void run(Provisioning provisioning) {
        while (true) {
            try {
                Thread.sleep(INTERVAL);
                provisioning.sweep(Instant.now().minus(ABANDONED_AFTER));
            } catch (IOException | RuntimeException e) {
                log.warn("Cannot look for unfinished volumes: {}", Calls.describe(e));
            } catch (InterruptedException e) {
                return;
            }
        }
    }

    @Override
    public void close() {
        thread.interrupt();
    }
}
