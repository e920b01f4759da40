package io.weft.blockdev.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class RefusalsTest {
    @Test
    void aFloodGetsAFewLinesAndTheNextLineCountsTheRest() {
        var lines = new ArrayList<String>();
        var now = new AtomicLong(-5);
        var refusals = new Refusals(lines::add, now::get);
        Runnable refuse = () -> refusals.add(new UUID(0, 1), "WRITE", 512, 4096, "it is read-only");

        for (int i = 0; i < Refusals.LINES + 990; i++) {
            refuse.run();
        }
        assertThat(lines).hasSize(Refusals.LINES).allMatch(line -> line.endsWith("at 512: it is read-only"));

        now.addAndGet(Refusals.PERIOD.toNanos());
        refuse.run();
        assertThat(lines.getLast()).endsWith("(990 earlier refusals were not logged)");
        refuse.run();
        assertThat(lines).hasSize(Refusals.LINES + 2).endsWith(lines.getFirst());
    }
}
