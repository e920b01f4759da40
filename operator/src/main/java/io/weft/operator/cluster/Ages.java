package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.time.Duration;
import java.time.Instant;

/// How long resources have existed. A restore makes each one anew.
final class Ages {
    private Ages() {}

    static Instant creationOf(HasMetadata resource) {
        return Instant.parse(resource.getMetadata().getCreationTimestamp());
    }

    static boolean isYounger(HasMetadata resource, Duration age, Instant now) {
        return creationOf(resource).plus(age).isAfter(now);
    }
}
