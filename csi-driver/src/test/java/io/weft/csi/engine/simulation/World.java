package io.weft.csi.engine.simulation;

import com.google.errorprone.annotations.FormatMethod;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;

/// The clock, the dice and the queue of all that is yet to happen. One thread runs it, so a seed decides everything.
/// Times are in nanoseconds.
final class World extends Dice {
    static final long MICROS = 1_000;
    static final long MILLIS = 1_000_000;
    static final long SECONDS = 1_000_000_000;

    private record Event(long time, long order, Runnable task) implements Comparable<Event> {
        @Override
        public int compareTo(Event other) {
            return time != other.time ? Long.compare(time, other.time) : Long.compare(order, other.order);
        }
    }

    /// Decides the habits and the faults, which so stay the same for a seed when the code under test changes. The
    /// world's own dice decide the rest.
    final Dice story;

    private final boolean tracing;
    private final PriorityQueue<Event> events = new PriorityQueue<>();
    private long now;
    private long scheduled;
    private long fingerprint;
    private Throwable failure;

    World(long seed, boolean tracing) {
        super(new SplittableRandom(seed));
        story = new Dice(random.split());
        this.tracing = tracing;
    }

    long now() {
        return now;
    }

    void at(long time, Runnable task) {
        events.add(new Event(time, scheduled++, task));
    }

    void after(long delay, Runnable task) {
        at(now + delay, task);
    }

    /// Runs until `goal` holds, and says whether that was within `limit`.
    boolean runUntil(BooleanSupplier goal, long limit) {
        long deadline = now + limit;
        while (!goal.getAsBoolean()) {
            if (events.isEmpty() || events.peek().time > deadline) {
                now = deadline;
                return false;
            }
            Event next = events.remove();
            now = next.time;
            fingerprint = 31 * fingerprint + now + next.order;
            next.task.run();
            if (failure != null) {
                throw new AssertionError("at %.6f s: %s".formatted(now / 1e9, failure.getMessage()), failure);
            }
        }
        return true;
    }

    void run(long time) {
        runUntil(() -> false, time);
    }

    /// Ends the run after this step. Throwing would not do, since the code under test might catch it.
    void fail(Throwable cause) {
        failure = failure == null ? cause : failure;
    }

    @FormatMethod
    void fail(String format, Object... arguments) {
        fail(new AssertionError(format.formatted(arguments)));
    }

    @FormatMethod
    void trace(String format, Object... arguments) {
        if (tracing) {
            System.err.printf("%11.6f %s%n", now / 1e9, format.formatted(arguments));
        }
    }

    /// Differs between two runs if any step did.
    long fingerprint() {
        return fingerprint;
    }
}
