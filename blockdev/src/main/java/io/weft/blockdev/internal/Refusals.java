package io.weft.blockdev.internal;

import java.time.Duration;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.slf4j.LoggerFactory;

/// Logs the requests that a front end fails by itself, of which the caller learns nothing but an error number. A caller
/// may send them without end, so only a few in each period get a line.
public final class Refusals {
    public static final Refusals LOG = new Refusals(LoggerFactory.getLogger(Refusals.class)::warn, System::nanoTime);

    static final int LINES = 10;
    static final Duration PERIOD = Duration.ofSeconds(10);

    private final Consumer<String> out;
    private final LongSupplier nanoTime;
    private long periodStart;
    private int lines;
    private long omitted;

    Refusals(Consumer<String> out, LongSupplier nanoTime) {
        this.out = out;
        this.nanoTime = nanoTime;
    }

    public synchronized void add(UUID device, Object operation, long offset, long length, String reason) {
        long now = nanoTime.getAsLong();
        if (lines == 0 || now - periodStart >= PERIOD.toNanos()) {
            periodStart = now;
            lines = 0;
        }
        if (lines == LINES) {
            omitted++;
            return;
        }
        lines++;
        out.accept("device %s refused %s of %d bytes at %d: %s".formatted(device, operation, length, offset, reason)
                + (omitted == 0 ? "" : " (" + omitted + " earlier refusals were not logged)"));
        omitted = 0;
    }
}
