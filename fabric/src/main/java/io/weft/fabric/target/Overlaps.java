package io.weft.fabric.target;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/// Keeps reads and changes behind the earlier changes that they overlap, and lets all others go side by side.
///
/// A host never has such a pair in flight, unless it has given the first up. It may do that before the target can know.
final class Overlaps<T extends Overlaps.Span> {
    /// The bytes from `start` up to `end`.
    static class Span {
        final long start;
        final long end;
        final boolean changes;

        Span(long start, long end, boolean changes) {
            this.start = start;
            this.end = end;
            this.changes = changes;
        }
    }

    /// The changes that have not ended, and all that waits, oldest first.
    private final Set<T> line = new LinkedHashSet<>();

    private final Set<T> waiting = new LinkedHashSet<>();

    /// Whether it may start now. If not, [#leave] returns it later.
    synchronized boolean enter(T span) {
        boolean free = isFree(span);
        if (!free) {
            waiting.add(span);
        }
        if (!free || span.changes) {
            line.add(span);
        }
        return free;
    }

    /// Returns those that may start now that `span` has ended.
    synchronized List<T> leave(T span) {
        if (!line.remove(span) || waiting.isEmpty()) {
            return List.of();
        }
        List<T> freed = waiting.stream().filter(this::isFree).toList();
        freed.forEach(waiting::remove);
        return freed;
    }

    private boolean isFree(T span) {
        for (T earlier : line) {
            if (earlier.equals(span)) {
                break;
            }
            if (earlier.changes && earlier.start < span.end && span.start < earlier.end) {
                return false;
            }
        }
        return true;
    }
}
