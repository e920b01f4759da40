package io.weft.cli;

import io.weft.nvme.BadInputException;
import java.time.Duration;
import java.time.Instant;
import java.util.function.BooleanSupplier;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Option;

/// The `--grace` option of the engine and the node plugin.
///
/// A signal does not say whether a successor will come. But when a node is going away, its holder is told to stop as
/// well, leaves at once, and is not replaced. So the engine and the plugin serve on for as long as there is no holder.
final class GraceFlags {
    /// For a holder that got its signal in the same moment to be gone.
    private static final Duration SETTLING = Duration.ofSeconds(3);

    private static final Duration POLL = Duration.ofMillis(200);

    @Option(
            names = "--grace",
            paramLabel = "SECONDS",
            description = "After SIGTERM, go on serving for up to this long while there are volumes and no holder"
                    + " (default: 0).")
    private int seconds;

    Duration limit() {
        return seconds(seconds);
    }

    static Duration seconds(int seconds) {
        if (seconds < 0) {
            throw new BadInputException("--grace cannot be negative");
        }
        return Duration.ofSeconds(seconds);
    }

    /// Returns when the volumes are gone, a holder can keep them for a successor, or the grace is over.
    void linger(BooleanSupplier inUse, BooleanSupplier relieved) throws InterruptedException {
        if (seconds == 0) {
            return;
        }
        Instant start = Instant.now();
        boolean said = false;
        while (Instant.now().isBefore(start.plusSeconds(seconds)) && inUse.getAsBoolean()) {
            if (Instant.now().isAfter(start.plus(SETTLING))) {
                if (relieved.getAsBoolean()) {
                    return;
                }
                if (!said) {
                    LoggerFactory.getLogger(GraceFlags.class)
                            .info("told to stop, but serving until the volumes are unstaged or a holder is back");
                    said = true;
                }
            }
            Thread.sleep(POLL);
        }
    }
}
