package io.weft.crds;

import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// The part of a status that every kind has.
public interface Observed {
    @Nullable
    Long observedGeneration();

    List<Condition> conditions();

    default Optional<Condition> condition(String type) {
        return conditions().stream()
                .filter(condition -> type.equals(condition.type()))
                .findAny();
    }
}
