package io.weft.csi.imitation;

import io.weft.csi.state.Closer;
import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AfterEach;

/// A test with an imitated target and a node.
abstract class Bench {
    final Closer parts = new Closer();
    ImitatedTarget target;
    Node node;

    void start(ImitatedTarget imitation) {
        target = parts.add(imitation);
        node = parts.add(new Node(target));
    }

    static ConditionFactory await() {
        return Awaitility.await().atMost(Duration.ofMinutes(1)).pollInterval(Duration.ofMillis(10));
    }

    @AfterEach
    void stop() {
        parts.close();
    }
}
