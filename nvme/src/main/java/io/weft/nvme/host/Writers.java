package io.weft.nvme.host;

import io.weft.nvme.host.Actions.Reset;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/// The part of a [SessionState] that knows which controllers may still execute writes, whether connected or lost. A
/// closed socket proves nothing, since a middlebox may have closed it (NVMe/TCP 3.5.1).
///
/// A lost controller that can be reset has stopped when another confirms that, and not before: its time to quiesce
/// holds only while its disk is healthy. One that cannot be reset has stopped once that time has passed.
final class Writers {
    private static final Duration RESET_RETRY = Duration.ofMillis(200);

    private static final class Entry {
        final Writer writer;

        /// Null for one of an earlier process.
        final @Nullable Connection connection;

        boolean lost;
        boolean silent;
        boolean resettable;
        boolean resetting;
        int resetsAsked;
        boolean timeIsUp;

        /// Its time ran out with no one to ask, and its writes were let go so that they can fail by the hold limit.
        boolean released;

        Entry(Writer writer, @Nullable Connection connection) {
            this.writer = writer;
            this.connection = connection;
            resettable = writer.instance().canBeReset();
        }

        boolean holdsAllIo() {
            return connection == null || released;
        }
    }

    private final Actions actions;
    private final List<Entry> entries = new ArrayList<>();

    Writers(Actions actions) {
        this.actions = actions;
    }

    void inherit(Writer writer) {
        var entry = new Entry(writer, null);
        entries.add(entry);
        fallSilent(entry);
    }

    void add(Connection connection) {
        entries.add(new Entry(connection.writer, connection));
    }

    void lost(Connection connection) {
        of(connection).forEach(entry -> entry.lost = true);
    }

    /// The host has closed the last of a connection's queues.
    void ended(Connection connection, boolean writesInDoubt) {
        of(connection).forEach(writesInDoubt ? this::fallSilent : this::stopped);
    }

    private List<Entry> of(Connection connection) {
        return entries.stream()
                .filter(entry -> connection.equals(entry.connection))
                .toList();
    }

    private void fallSilent(Entry entry) {
        entry.lost = true;
        entry.silent = true;
        actions.after(entry.writer.timeToQuiesce(), () -> entry.timeIsUp = true);
    }

    /// @param members oldest first
    void advance(List<Member> members) {
        for (Entry entry : List.copyOf(entries)) {
            if (entry.timeIsUp && !entry.resettable) {
                stopped(entry);
            } else if (entry.timeIsUp && members.isEmpty()) {
                release(entry);
            } else if (entry.silent && entry.resettable && !entry.resetting && !members.isEmpty()) {
                entry.resetting = true;
                // The newest is likeliest to be alive. But a standby that is cut off can confirm nothing, however long.
                Member via = members.reversed().get(entry.resetsAsked++ % members.size());
                actions.reset(entry.writer.instance(), via.connection, reset -> finished(entry, reset));
            }
        }
    }

    private void finished(Entry entry, Reset reset) {
        switch (reset) {
            case STOPPED -> stopped(entry);
            case UNSUPPORTED -> entry.resettable = false;
            case UNCONFIRMED -> actions.after(RESET_RETRY, () -> entry.resetting = false);
        }
    }

    private void stopped(Entry entry) {
        entries.remove(entry);
        release(entry);
    }

    private void release(Entry entry) {
        if (!entry.released && entry.connection != null) {
            actions.releaseWrites(entry.connection);
        }
        entry.released = true;
    }

    /// Whether a write may yet land of which no queue knows, so that none can be sent safely.
    boolean holdsAllIo() {
        return any(Entry::holdsAllIo);
    }

    /// Whether what holds all I/O ends with a reset, rather than with a long wait.
    boolean isResetting() {
        return !any(entry -> entry.holdsAllIo() && !entry.resettable);
    }

    boolean isLost(Member member) {
        return any(entry -> entry.lost && member.connection.equals(entry.connection));
    }

    boolean awaitsLost() {
        return any(entry -> entry.lost && !entry.released);
    }

    boolean awaitsInherited() {
        return any(entry -> entry.connection == null && !entry.released);
    }

    boolean areAllSilent() {
        return !any(entry -> !entry.silent);
    }

    List<Writer> list() {
        return entries.stream().map(entry -> entry.writer).toList();
    }

    private boolean any(Predicate<Entry> test) {
        for (Entry entry : entries) {
            if (test.test(entry)) {
                return true;
            }
        }
        return false;
    }
}
