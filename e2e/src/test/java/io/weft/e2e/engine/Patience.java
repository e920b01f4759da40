package io.weft.e2e.engine;

import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;

/// How long the fault tests wait, and how often they strike.
final class Patience {
    static final Duration LIMIT = Duration.ofMinutes(5);

    private Patience() {}

    static ConditionFactory eventually() {
        return Awaitility.await().atMost(LIMIT).pollInSameThread().pollInterval(Duration.ofMillis(20));
    }

    /// `few`, or `full` under `-Dweft.fullCounts=true`.
    static int count(int few, int full) {
        return Boolean.getBoolean("weft.fullCounts") ? full : few;
    }
}
