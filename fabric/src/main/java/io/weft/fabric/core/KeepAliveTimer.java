package io.weft.fabric.core;

import io.netty.channel.EventLoop;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// A controller's Keep Alive Timer. Only Keep Alive commands restart it.
final class KeepAliveTimer {
    /// NVMe/TCP cannot do without the timer, so a host that asks for none gets this.
    private static final Duration DEFAULT_TIMEOUT = Duration.ofMinutes(2);

    private final EventLoop loop;
    private final Runnable onExpiry;
    private Duration timeout = DEFAULT_TIMEOUT;
    private @Nullable Future<?> expiry;
    private boolean stopped;
    private volatile long deadline = System.nanoTime() + DEFAULT_TIMEOUT.toNanos();

    KeepAliveTimer(EventLoop loop, Runnable onExpiry) {
        this.loop = loop;
        this.onExpiry = onExpiry;
    }

    void start(Duration requested) {
        synchronized (this) {
            timeout = requested.isZero() ? DEFAULT_TIMEOUT : requested;
        }
        restart();
    }

    synchronized Duration timeout() {
        return timeout;
    }

    /// A Keep Alive that lay in its socket until after the deadline revives nothing: the host may have moved on.
    void restart() {
        expireIfDue();
        schedule();
    }

    void expireIfDue() {
        if (System.nanoTime() - deadline > 0) {
            onExpiry.run();
        }
    }

    private synchronized void schedule() {
        if (expiry != null) {
            expiry.cancel(false);
        }
        if (!stopped) {
            deadline = System.nanoTime() + timeout.toNanos();
            expiry = loop.schedule(onExpiry, timeout.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    synchronized void stop() {
        stopped = true;
        schedule();
    }
}
