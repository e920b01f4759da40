package io.weft.csi.engine;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.csi.engine.v1.Limits;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/// Holds a device's requests back to its limits. Without any, a request passes untouched.
///
/// The first request that waits in each queue has booked its turn, so the queues are served in rotation.
final class Throttle implements BlockBackend {
    /// How much of its unused allowance a volume keeps.
    static final long BURST_NANOS = MILLISECONDS.toNanos(100);

    private final BlockBackend backend;
    private final List<Gate> gates = new CopyOnWriteArrayList<>();
    private volatile @Nullable Timetable timetable;

    Throttle(BlockBackend backend, Limits limits) {
        this.backend = backend;
        set(limits);
    }

    synchronized void set(Limits limits) {
        Timetable old = timetable;
        if (!limits.equals(old == null ? Limits.getDefaultInstance() : old.limits)) {
            timetable = limits.equals(Limits.getDefaultInstance()) ? null : new Timetable(limits);
            gates.forEach(gate -> gate.loop.execute(gate::bookAgain));
        }
    }

    void lift() {
        set(Limits.getDefaultInstance());
    }

    /// The waits of all requests, summed.
    long waitedMicros() {
        return gates.stream().mapToLong(gate -> gate.waitedMicros).sum();
    }

    @Override
    public Queue openQueue(EventLoop loop) {
        var gate = new Gate(loop, backend.openQueue(loop));
        gates.add(gate);
        return gate;
    }

    /// A request pays after it has gone, by putting off the next, so that one of any size passes an idle volume at
    /// once.
    private static final class Timetable {
        final Limits limits;
        private long nextByCount = Long.MIN_VALUE;
        private long nextByBytes = Long.MIN_VALUE;

        Timetable(Limits limits) {
            this.limits = limits;
        }

        /// Returns when the request may go.
        synchronized long book(long now, long bytes) {
            long byCount = Math.max(nextByCount, now - BURST_NANOS);
            long byBytes = Math.max(nextByBytes, now - BURST_NANOS);
            nextByCount = byCount + nanosFor(1, limits.getMaxIops());
            nextByBytes = byBytes + nanosFor(bytes, limits.getMaxBytesPerSecond());
            return Math.max(byCount, byBytes);
        }

        private static long nanosFor(long amount, long perSecond) {
            return perSecond <= 0 ? 0 : Math.ceilDiv(amount * 1_000_000_000, perSecond);
        }
    }

    private final class Gate implements Queue {
        final EventLoop loop;
        private final Queue next;
        private final ArrayDeque<BlockRequest> waiting = new ArrayDeque<>();
        private final Runnable onTurn = this::onTurn;
        private @Nullable Future<?> turn;
        private long countedUntilMicros;
        volatile long waitedMicros;

        Gate(EventLoop loop, Queue next) {
            this.loop = loop;
            this.next = next;
        }

        /// A flush is free, and may overtake: it covers only the writes that have completed.
        @Override
        public void submit(BlockRequest request) {
            if (timetable == null || request.operation() == Operation.FLUSH) {
                next.submit(request);
                return;
            }
            long now = countWaits();
            waiting.add(request);
            release(now);
        }

        private void release(long now) {
            while (turn == null && !waiting.isEmpty()) {
                Timetable current = timetable;
                long due = current == null ? now : current.book(now, bytesMoved(waiting.element()));
                if (due > now) {
                    turn = loop.schedule(onTurn, due - now, NANOSECONDS);
                } else {
                    next.submit(waiting.remove());
                }
            }
        }

        private void onTurn() {
            long now = countWaits();
            turn = null;
            next.submit(waiting.remove());
            release(now);
        }

        void bookAgain() {
            if (turn != null) {
                turn.cancel(false);
                turn = null;
                release(countWaits());
            }
        }

        /// Returns the time. It is called before the number of waiting requests changes.
        @SuppressWarnings("NonAtomicVolatileUpdate") // Only the loop writes.
        private long countWaits() {
            long now = loop.ticker().nanoTime();
            long micros = NANOSECONDS.toMicros(now);
            waitedMicros += waiting.size() * (micros - countedUntilMicros);
            countedUntilMicros = micros;
            return now;
        }

        private static long bytesMoved(BlockRequest request) {
            return request.operation() == Operation.READ || request.operation() == Operation.WRITE
                    ? request.length()
                    : 0;
        }
    }
}
