package io.weft.nvme.transport;

import static io.netty.channel.SelectStrategy.CONTINUE;
import static io.netty.channel.SelectStrategy.SELECT;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ShortSpinTest {
    private static final long POLL_NANOS = 1000;

    private long now;
    private final ShortSpin strategy = new ShortSpin(() -> now);

    @Test
    void catchesAnEventThatComesSoonWithoutSleeping() throws Exception {
        assertThat(sleepsIn(1000, ShortSpin.SPIN_NANOS / 2)).isZero();
    }

    @Test
    void sleepsOnceTheSpinIsOver() throws Exception {
        assertThat(sleepsIn(1, Long.MAX_VALUE)).isOne();
        assertThat(now).isBetween(ShortSpin.SPIN_NANOS, ShortSpin.SPIN_NANOS + 3 * POLL_NANOS);
    }

    @Test
    void hardlySpinsWhileEventsAreFarApartAndStartsAgainWhenTheyAreNot() throws Exception {
        int waits = 10_000;
        assertThat(sleepsIn(waits, Long.MAX_VALUE)).isEqualTo(waits);
        assertThat(now).as("time spent polling").isLessThan(waits * ShortSpin.SPIN_NANOS / 100);

        assertThat(sleepsIn(waits, ShortSpin.SPIN_NANOS / 2)).isLessThanOrEqualTo(ShortSpin.MAX_SLEEPS);
    }

    @Test
    void neverSleepsOnWaitingTasks() throws Exception {
        sleepsIn(100, Long.MAX_VALUE);

        assertThat(strategy.calculateStrategy(() -> 0, true)).isZero();
    }

    /// Waits for events that each come `delayNanos` after the wait began. Only polling moves the clock.
    private int sleepsIn(int waits, long delayNanos) throws Exception {
        int sleeps = 0;
        for (int i = 0; i < waits; i++) {
            long start = now;
            int outcome;
            do {
                outcome = strategy.calculateStrategy(() -> poll(start, delayNanos), false);
            } while (outcome == CONTINUE);
            sleeps += outcome == SELECT ? 1 : 0;
        }
        return sleeps;
    }

    private int poll(long start, long delayNanos) {
        now += POLL_NANOS;
        return now - start >= delayNanos ? 1 : 0;
    }
}
