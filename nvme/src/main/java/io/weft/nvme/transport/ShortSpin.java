package io.weft.nvme.transport;

import io.netty.channel.SelectStrategy;
import io.netty.util.IntSupplier;
import java.util.function.LongSupplier;

/// Lets an event loop poll for a moment before it sleeps, since being woken costs more than a 4 KiB I/O does.
///
/// Polling pays only while events come close together and their sender has a core of its own. So each spin that finds
/// nothing doubles the number of waits that go straight to sleep, and each that finds something halves it.
final class ShortSpin implements SelectStrategy {
    /// About what a peer takes to work through a full queue of small requests.
    static final long SPIN_NANOS = 200_000;

    static final int MAX_SLEEPS = 255;

    private final LongSupplier clock;
    private boolean spinning;
    private long spinStart;
    private int penalty;
    private int sleepsLeft;

    ShortSpin(LongSupplier clock) {
        this.clock = clock;
    }

    /// Polls once for each call, so that the loop runs its tasks and timers in between.
    @Override
    public int calculateStrategy(IntSupplier poll, boolean hasTasks) throws Exception {
        if (hasTasks) {
            return poll.get();
        }
        if (sleepsLeft > 0) {
            sleepsLeft--;
            return SELECT;
        }
        int ready = poll.get();
        if (ready > 0) {
            penalty = spinning ? penalty / 2 : penalty;
            spinning = false;
            return ready;
        }
        if (!spinning) {
            spinning = true;
            spinStart = clock.getAsLong();
        } else if (clock.getAsLong() - spinStart > SPIN_NANOS) {
            spinning = false;
            sleepsLeft = penalty;
            penalty = Math.min(2 * penalty + 1, MAX_SLEEPS);
            return SELECT;
        }
        return CONTINUE;
    }
}
