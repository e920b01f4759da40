package io.weft.cli;

import io.weft.cli.internal.JsonLogs;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/// `WEFT_LOG_LEVEL` and `WEFT_LOG_FORMAT`.
final class LogSettings {
    private LogSettings() {}

    /// It must come before the first logger is made.
    static void applyEnvironment() {
        choice("WEFT_LOG_LEVEL", List.of("error", "warn", "info", "debug"))
                .ifPresent(
                        level -> System.getProperties().putIfAbsent("org.slf4j.simpleLogger.defaultLogLevel", level));
        if (choice("WEFT_LOG_FORMAT", List.of("text", "json")).equals(Optional.of("json"))) {
            System.setProperty("slf4j.provider", JsonLogs.class.getName());
            // Or it would announce the provider, in text.
            System.setProperty("slf4j.internal.verbosity", "warn");
        }
    }

    private static Optional<String> choice(String variable, List<String> choices) {
        String value = System.getenv().getOrDefault(variable, "").strip().toLowerCase(Locale.ROOT);
        if (!value.isEmpty() && !choices.contains(value)) {
            throw new BadInputException("%s is %s; set it to one of %s"
                    .formatted(variable, Printable.quote(value), String.join(", ", choices)));
        }
        return Optional.of(value).filter(choices::contains);
    }
}
