package io.weft.nvme.host;

import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;

/// The door to a [SessionState], for any thread. Events take turns, so each loop gets its routes in the order in which
/// they were decided. Only the waits block.
final class Mailbox {
    private final Platform platform;
    private final SessionState state;
    private final ArrayDeque<Consumer<SessionState>> events = new ArrayDeque<>();
    private boolean delivering;
    private CompletableFuture<Void> changed = new CompletableFuture<>();

    Mailbox(Platform platform, Function<Mailbox, Actions> actions) {
        this.platform = platform;
        state = new SessionState(actions.apply(this));
    }

    /// An event that an action causes at once is delivered after the one that is being handled.
    synchronized void tell(Consumer<SessionState> event) {
        events.add(event);
        if (delivering) {
            return;
        }
        delivering = true;
        try {
            while (!events.isEmpty()) {
                events.remove().accept(state);
                state.advance();
            }
        } finally {
            delivering = false;
        }
        CompletableFuture<Void> waiters = changed;
        changed = new CompletableFuture<>();
        waiters.complete(null);
    }

    void tell(Namespace namespace, Consumer<Admission> event) {
        tell(now -> now.of(namespace).ifPresent(event));
    }

    synchronized <T> T ask(Function<SessionState, T> question) {
        return question.apply(state);
    }

    /// Completes after the first event that leaves `condition` true, or at once.
    synchronized CompletableFuture<Void> when(Predicate<SessionState> condition) {
        var met = new CompletableFuture<Void>();
        watch(condition, met);
        return met;
    }

    private void watch(Predicate<SessionState> condition, CompletableFuture<Void> met) {
        if (condition.test(state)) {
            met.complete(null);
        } else if (!met.isDone()) {
            changed.thenRun(() -> watch(condition, met));
        }
    }

    void await(Predicate<SessionState> condition) throws IOException {
        Futures.await(when(condition));
    }

    /// Says whether the condition came to hold within `limit`.
    boolean await(Predicate<SessionState> condition, Duration limit) throws IOException {
        CompletableFuture<Void> met = when(condition);
        try {
            return met.isDone() || platform.await(met, limit);
        } finally {
            met.cancel(false);
        }
    }
}
