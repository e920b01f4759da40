package io.weft.fabric.core;

import io.netty.channel.EventLoop;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// A controller's Keep Alive Timer. Only Keep Alive commands restart it, so I/O pays nothing for it.
final class KeepAliveTimer {
    /// NVMe/TCP cannot do without the timer, so a host that asks for none gets this.
    private static final Duration DEFAULT_TIMEOUT = Duration.ofMinutes(2);

    private final EventLoop loop;
    private final Runnable onExpiry;
    private Duration timeout = DEFAULT_TIMEOUT;
    private @Nullable Future<?> expiry;
    private boolean stopped;

    KeepAliveTimer(EventLoop loop, Runnable onExpiry) {
        this.loop = loop;
        this.onExpiry = onExpiry;
    }

    synchronized void start(Duration requested) {
        timeout = requested.isZero() ? DEFAULT_TIMEOUT : requested;
        restart();
    }

    synchronized Duration timeout() {
        return timeout;
    }

    synchronized void restart() {
        if (expiry != null) {
            expiry.cancel(false);
        }
        if (!stopped) {
            expiry = loop.schedule(onExpiry, timeout.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    synchronized void stop() {
        stopped = true;
        restart();
    }
}
