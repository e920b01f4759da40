package io.weft.nvme.host;

import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Property.Capabilities;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Enables a controller and shuts it down, through its properties.
final class Power {
    private static final Logger log = LoggerFactory.getLogger(Power.class);

    private static final Duration POLL_INTERVAL = Duration.ofMillis(5);
    private static final Duration SHUTDOWN_LIMIT = Duration.ofSeconds(3);

    private Power() {}

    static Capabilities enable(Platform platform, QueuePair admin) throws IOException {
        Capabilities capabilities = Capabilities.of(run(admin, Property.CAPABILITIES.get()));
        run(admin, Property.CONFIGURATION.set(capabilities.enablingConfiguration()));
        awaitStatus(platform, admin, Property.READY, capabilities.readyTimeout().plusSeconds(1), "become ready");
        return capabilities;
    }

    /// A failure is only logged: the caller is about to disconnect either way.
    static void shutDown(Platform platform, QueuePair admin, Capabilities capabilities) {
        Future<?> limit = null;
        try {
            limit = admin.eventLoop()
                    .schedule(
                            () -> admin.close(new IOException("the controller did not shut down in time")),
                            SHUTDOWN_LIMIT.toMillis(),
                            TimeUnit.MILLISECONDS);
            run(admin, Property.CONFIGURATION.set(capabilities.enablingConfiguration() | Property.SHUT_DOWN));
            awaitStatus(platform, admin, Property.SHUTDOWN_COMPLETE, SHUTDOWN_LIMIT, "shut down");
        } catch (IOException e) {
            log.debug("unclean shutdown: {}", e.getMessage());
        } finally {
            if (limit != null) {
                limit.cancel(false);
            }
        }
    }

    private static void awaitStatus(Platform platform, QueuePair admin, int bit, Duration limit, String goal)
            throws IOException {
        long deadline = platform.nanoTime() + limit.toNanos();
        while (true) {
            long status = run(admin, Property.STATUS.get());
            if ((status & Property.FATAL) != 0) {
                throw new IOException("the controller reports a fatal error and cannot " + goal);
            }
            if ((status & bit) != 0) {
                return;
            }
            if (platform.nanoTime() - deadline > 0) {
                throw new IOException("the controller did not " + goal + " within " + limit.toMillis() + " ms");
            }
            platform.sleep(POLL_INTERVAL);
        }
    }

    private static long run(QueuePair admin, Command command) throws IOException {
        return admin.call(command, new byte[0]).result();
    }
}
