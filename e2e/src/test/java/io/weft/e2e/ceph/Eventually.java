package io.weft.e2e.ceph;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;

/// How long these tests wait.
final class Eventually {
    static final Duration LIMIT = Duration.ofMinutes(3);

    private Eventually() {}

    static void holds(Callable<Boolean> condition) {
        patiently().until(condition);
    }

    /// Tries again after each `IOException`, as a host does with a target that is busy or between terms.
    static <T> T get(Callable<T> attempt) {
        return patiently().ignoreExceptionsInstanceOf(IOException.class).until(attempt, _ -> true);
    }

    private static ConditionFactory patiently() {
        return Awaitility.await()
                .atMost(LIMIT)
                .pollInSameThread()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(100));
    }
}
