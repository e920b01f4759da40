package io.weft.fabric.target;

import io.weft.nvme.wire.Status;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A line of requests with threads of its own, which may sleep on a disk. Threads come with the work, and go when there
/// has been none for a while.
///
/// Waking a thread costs more than a cached write does. So one is summoned at a time, and only after the event loop
/// has read all the commands that it can. Unlike the JDK's executors, this makes no garbage.
final class Lane {
    private static final Logger log = LoggerFactory.getLogger(Lane.class);
    private static final long LINGER_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final String name;
    private final int width;
    private final Consumer<Request> work;
    private final Runnable summons = this::summon;
    private final ArrayDeque<Request> waiting = new ArrayDeque<>();
    private int threads;
    private int idle;
    private boolean summoned;

    /// @param width how many requests are worked on at once
    Lane(String name, int width, Consumer<Request> work) {
        this.name = name;
        this.width = width;
        this.work = work;
    }

    /// On the request's event loop.
    void add(Request request) {
        boolean wanted;
        synchronized (this) {
            waiting.add(request);
            wanted = wantsThread();
        }
        if (wanted) {
            request.eventLoop.execute(summons);
        }
    }

    /// Moves all that waits to `batch`.
    synchronized void drainTo(Collection<Request> batch) {
        while (!waiting.isEmpty()) {
            batch.add(waiting.remove());
        }
    }

    private synchronized boolean wantsThread() {
        boolean wanted = !summoned && !waiting.isEmpty() && threads - idle < width;
        summoned |= wanted;
        return wanted;
    }

    private void summon() {
        synchronized (this) {
            if (waiting.isEmpty() || threads - idle == width) {
                summoned = false;
                return;
            }
            if (idle > 0) {
                notify();
                return;
            }
            threads++;
        }
        try {
            Thread.ofPlatform().name(name).daemon().start(this::serve);
        } catch (OutOfMemoryError e) {
            log.error("cannot start a thread; raise the target's limit on tasks: {}", e.getMessage());
            doWithoutThread();
        }
    }

    private void doWithoutThread() {
        var stranded = new ArrayDeque<Request>();
        synchronized (this) {
            summoned = false;
            threads--;
            if (threads == idle) {
                drainTo(stranded);
            }
        }
        stranded.forEach(request -> request.finish(Status.NAMESPACE_NOT_READY));
    }

    private void serve() {
        synchronized (this) {
            summoned = false;
        }
        for (Request request = take(); request != null; request = take()) {
            if (width > 1 && wantsThread()) {
                summon();
            }
            work.accept(request);
        }
    }

    private synchronized @Nullable Request take() {
        if (waiting.isEmpty()) {
            idle++;
            linger();
            idle--;
            threads -= waiting.isEmpty() ? 1 : 0;
        }
        return waiting.poll();
    }

    private synchronized void linger() {
        long deadline = System.nanoTime() + LINGER_NANOS;
        for (long left = LINGER_NANOS; waiting.isEmpty() && left > 0; left = deadline - System.nanoTime()) {
            try {
                TimeUnit.NANOSECONDS.timedWait(this, left);
            } catch (InterruptedException _) {
                // Nobody else knows of this thread.
            }
            summoned = false;
        }
    }
}
