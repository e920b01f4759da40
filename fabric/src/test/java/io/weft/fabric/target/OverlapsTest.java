package io.weft.fabric.target;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.fabric.target.Overlaps.Span;
import org.junit.jupiter.api.Test;

class OverlapsTest {
    private final Overlaps<Span> overlaps = new Overlaps<>();

    @Test
    void neighboursAndWhatFollowsAReadGoAtOnce() {
        assertThat(overlaps.enter(new Span(10, 20, true))).isTrue();
        assertThat(overlaps.enter(new Span(0, 10, true))).isTrue();
        assertThat(overlaps.enter(new Span(20, 30, false))).isTrue();
        assertThat(overlaps.enter(new Span(20, 30, true))).isTrue();
    }

    @Test
    void nothingOvertakesAChangeThatItOverlapsEvenOneThatWaits() {
        var stuck = new Span(0, 10, true);
        var retry = new Span(9, 20, true);
        var read = new Span(0, 1, false);
        var newer = new Span(19, 20, true);
        overlaps.enter(stuck);

        assertThat(overlaps.enter(retry)).isFalse();
        assertThat(overlaps.enter(read)).isFalse();
        assertThat(overlaps.enter(newer)).isFalse();
        assertThat(overlaps.leave(stuck)).containsExactly(retry, read);
        assertThat(overlaps.leave(read)).isEmpty();
        assertThat(overlaps.leave(retry)).containsExactly(newer);
        assertThat(overlaps.leave(newer)).isEmpty();
        assertThat(overlaps.enter(new Span(0, 20, false))).isTrue();
    }
}
