package io.weft.operator.cluster;

import io.weft.crds.Condition;
import io.weft.crds.Observed;
import io.weft.crds.WeftResource;
import io.weft.crds.internal.AccessReport;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Rotation;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/// Builds a resource's next conditions from its last, so that one that has not changed is the same to the byte.
final class Conditions {
    private final WeftResource<?, ?> resource;
    private final Instant now;
    private final List<Condition> conditions = new ArrayList<>();

    Conditions(WeftResource<?, ?> resource, Instant now) {
        this.now = now;
        this.resource = resource;
    }

    static List<Condition> ready(WeftResource<?, ?> resource, Verdict verdict, Instant now) {
        return new Conditions(resource, now).with(Condition.READY, verdict).list();
    }

    Conditions with(String type, Verdict verdict) {
        switch (verdict) {
            case Verdict.Holds(String reason, String message) -> add(type, "True", reason, message);
            case Verdict.Fails(Problem problem) -> add(type, "False", problem.reason(), problem.message());
            case Verdict.Pending() -> resource.status().condition(type).ifPresent(conditions::add);
        }
        return this;
    }

    List<Condition> list() {
        return conditions;
    }

    private void add(String type, String status, String reason, String message) {
        String since = resource.status()
                .condition(type)
                // The wait for a missing Node is counted from this time.
                .filter(last -> last.status().equals(status)
                        && (last.reason().equals(reason) || !reason.equals(Departures.NODE_GONE)))
                .map(Condition::lastTransitionTime)
                .orElseGet(() -> timestamp(now));
        conditions.add(new Condition(
                type, status, reason, message, since, resource.getMetadata().getGeneration()));
    }

    /// A new reason is worth an Event, except that of a resource that works from the start.
    static boolean isNews(Condition now, Observed before) {
        return before.condition(now.type())
                .map(last -> !last.reason().equals(now.reason()))
                .orElse(!now.holds());
    }

    static boolean isTrouble(Condition condition) {
        return !condition.holds()
                && !Set.of(Rotation.ROTATING, Rotation.UNPROVEN, AccessReport.PENDING)
                        .contains(condition.reason());
    }

    static String timestamp(Instant time) {
        return time.truncatedTo(ChronoUnit.SECONDS).toString();
    }
}
