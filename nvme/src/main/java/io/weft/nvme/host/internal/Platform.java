package io.weft.nvme.host.internal;

import io.netty.channel.EventLoop;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;

/// Time, randomness, threads and links: all that a simulation replaces to make the host repeat itself exactly.
///
/// For that, code behind this seam waits for no time but through it, and never blocks while it holds a monitor.
public interface Platform {
    static Platform real() {
        return RealPlatform.INSTANCE;
    }

    long nanoTime();

    RandomGenerator random();

    /// The loop for admin queues and timers.
    EventLoop controlLoop();

    /// Starts work that may block.
    Thread start(String name, Runnable work);

    HostLink dial(TcpDialer dialer, EventLoop loop) throws IOException;

    /// Runs `task`, which must not block, on the control loop.
    default Future<?> after(Duration delay, Runnable task) {
        return controlLoop().schedule(task, delay.toNanos(), TimeUnit.NANOSECONDS);
    }

    /// Waits for `event`, whatever its outcome, but no longer than `limit`. Says whether it came.
    default boolean await(CompletableFuture<?> event, Duration limit) throws InterruptedIOException {
        var came = new CompletableFuture<Boolean>();
        event.whenComplete((_, _) -> came.complete(true));
        Future<?> timer = after(limit, () -> came.complete(false));
        try {
            return came.get();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        } catch (ExecutionException impossible) {
            throw new AssertionError(impossible);
        } finally {
            timer.cancel(false);
        }
    }

    default void sleep(Duration time) throws InterruptedIOException {
        await(new CompletableFuture<Void>(), time);
    }
}
