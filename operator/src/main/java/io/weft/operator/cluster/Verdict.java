package io.weft.operator.cluster;

import io.weft.operator.plan.Problem;
import java.util.Optional;
import java.util.function.Supplier;

/// What is known of one condition.
sealed interface Verdict {
    /// The answer is on its way, so the last one stands.
    Verdict PENDING = new Pending();

    record Holds(String reason, String message) implements Verdict {}

    record Fails(Problem problem) implements Verdict {}

    record Pending() implements Verdict {}

    static Verdict unless(Optional<Problem> problem, Supplier<Verdict> otherwise) {
        return problem.<Verdict>map(Fails::new).orElseGet(otherwise);
    }
}
