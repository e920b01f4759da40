package io.weft.csi.engine.simulation;

import io.netty.channel.AbstractEventLoop;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelPromise;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoHandle;
import io.netty.channel.IoHandler;
import io.netty.channel.IoRegistration;
import io.netty.util.concurrent.DefaultPromise;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ScheduledFuture;
import java.util.concurrent.Delayed;
import java.util.concurrent.TimeUnit;

/// An event loop in simulated time. Its tasks run in order, and lag behind those of other loops by chance.
final class SimulatedLoop extends AbstractEventLoop implements IoEventLoop {
    private final SimulatedProcess process;
    private long lastTask;

    SimulatedLoop(SimulatedProcess process) {
        this.process = process;
    }

    @Override
    public void execute(Runnable task) {
        lastTask = Math.max(lastTask, process.nanoTime() + process.jitter());
        process.runAt(lastTask, task);
    }

    @Override
    public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
        return scheduleWithFixedDelay(task, delay, 0, unit);
    }

    @Override
    public ScheduledFuture<?> scheduleWithFixedDelay(Runnable task, long first, long period, TimeUnit unit) {
        var timer = new Timer(task, unit.toNanos(period));
        timer.arm(unit.toNanos(first));
        return timer;
    }

    private final class Timer extends DefaultPromise<Void> implements ScheduledFuture<Void>, Runnable {
        private final Runnable task;
        private final long period;
        private long due;

        Timer(Runnable task, long period) {
            this.task = task;
            this.period = period;
        }

        void arm(long delay) {
            due = process.nanoTime() + Math.max(0, delay);
            process.runAt(due, this);
        }

        @Override
        public void run() {
            if (!isCancelled()) {
                task.run();
                if (period > 0) {
                    arm(period);
                }
            }
        }

        @Override
        public long getDelay(TimeUnit unit) {
            return unit.convert(due - process.nanoTime(), TimeUnit.NANOSECONDS);
        }

        @Override
        public int compareTo(Delayed other) {
            return Long.compare(getDelay(TimeUnit.NANOSECONDS), other.getDelay(TimeUnit.NANOSECONDS));
        }
    }

    @Override
    public IoEventLoop next() {
        return this;
    }

    @Override
    public boolean inEventLoop(Thread thread) {
        return !thread.isVirtual();
    }

    @Override
    public Future<IoRegistration> register(IoHandle handle) {
        throw new UnsupportedOperationException();
    }

    @Override
    @Deprecated
    public ChannelFuture register(Channel channel, ChannelPromise promise) {
        throw new UnsupportedOperationException();
    }

    @Override
    public boolean isCompatible(Class<? extends IoHandle> type) {
        return false;
    }

    @Override
    public boolean isIoType(Class<? extends IoHandler> type) {
        return false;
    }

    @Override
    public boolean isShuttingDown() {
        return false;
    }

    @Override
    public boolean isShutdown() {
        return false;
    }

    @Override
    public boolean isTerminated() {
        return false;
    }

    @Override
    public Future<?> shutdownGracefully(long quietPeriod, long timeout, TimeUnit unit) {
        throw new UnsupportedOperationException();
    }

    @Override
    public Future<?> terminationFuture() {
        throw new UnsupportedOperationException();
    }

    @Override
    @Deprecated
    public void shutdown() {
        throw new UnsupportedOperationException();
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) {
        throw new UnsupportedOperationException();
    }
}
