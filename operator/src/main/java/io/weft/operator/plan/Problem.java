package io.weft.operator.plan;

import static java.util.Objects.requireNonNullElse;

import java.util.Collection;
import java.util.stream.Collectors;

/// Why a resource is not as its spec asks.
///
/// @param reason one CamelCase word, for a condition
/// @param message the cause and the next step
public record Problem(String reason, String message) {
    /// A resource that is being deleted stays in force, because something still needs it.
    public static final String IN_USE = "InUse";

    static final String DUPLICATE_IDENTITY = "DuplicateIdentity";

    private static final int MAX_NAMED = 5;

    public static Problem of(String reason, Exception cause) {
        return new Problem(reason, requireNonNullElse(cause.getMessage(), cause.toString()));
    }

    /// The first few names, for a message.
    public static String some(Collection<String> names) {
        String first = names.stream().limit(MAX_NAMED).collect(Collectors.joining(", "));
        return names.size() <= MAX_NAMED ? first : first + " and " + (names.size() - MAX_NAMED) + " more";
    }
}
