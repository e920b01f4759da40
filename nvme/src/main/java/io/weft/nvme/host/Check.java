package io.weft.nvme.host;

import java.util.EnumMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// The way back to I/O for a namespace that no connection vouches for: the target may have lost its cache, and the
/// namespace may have become another host's. All of it goes through one connection, whose survival shows that the
/// target has not restarted in between.
final class Check {
    final Member via;

    /// Set once what it has found so far can no longer be relied on.
    boolean spoiled;

    private final boolean reserved;
    private final boolean newCount;
    private final Map<Step, Finding> found = new EnumMap<>(Step.class);
    private @Nullable Step running;

    /// @param reserved whether this host has seized the reservation, at some time
    /// @param newCount whether the target's count of unsafe shutdowns is not on record
    Check(Member via, boolean reserved, boolean newCount) {
        this.via = via;
        this.reserved = reserved;
        this.newCount = newCount;
    }

    /// Starts the next step. Empty once I/O may flow.
    Optional<Step> begin() {
        running = next();
        return Optional.ofNullable(running);
    }

    private @Nullable Step next() {
        Finding report = found.get(Step.REPORT);
        boolean damaged = found.get(Step.READ_BACK) == Finding.DAMAGED;
        // A target that forgot the reservation has also forgotten whether this host was fenced.
        boolean needsWord = report != Finding.HELD && (reserved || damaged);
        boolean granted = found.get(Step.ASK) == Finding.GRANTED;
        for (Step step : Step.values()) {
            boolean needed = switch (step) {
                case DRAIN, READ_BACK -> true;
                case REPORT -> reserved;
                case ASK -> needsWord;
                case REGISTER -> granted && report == Finding.BLANK;
                case ACQUIRE -> granted && report == Finding.REGISTERED;
                case RESEND -> damaged;
                case RECORD -> newCount;
            };
            if (needed && !found.containsKey(step)) {
                return step;
            }
        }
        return null;
    }

    void finished(Step step, Finding finding) {
        running = null;
        found.put(step, finding);
        if (step == Step.REGISTER || step == Step.ACQUIRE) {
            found.remove(Step.REPORT);
        }
    }

    Optional<Step> running() {
        return Optional.ofNullable(running);
    }

    boolean isChangingTarget() {
        return running != null && running.changesTarget();
    }
}
