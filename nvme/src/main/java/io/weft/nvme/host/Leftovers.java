package io.weft.nvme.host;

import io.weft.nvme.host.internal.Custodian.Verdict;
import io.weft.nvme.host.internal.Custodian.Word;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Where ports do not share reservations, a former writer's may lie on any port, unseen until I/O moves there. It must
/// not stop the namespace's only writer, who removes it on the custodian's word.
final class Leftovers {
    private static final Logger log = LoggerFactory.getLogger(Leftovers.class);

    private final Platform platform;
    private final Actions actions;
    private final Namespace namespace;
    private CompletableFuture<Void> attempt = CompletableFuture.completedFuture(null);

    Leftovers(Platform platform, Actions actions, Namespace namespace) {
        this.platform = platform;
        this.actions = actions;
        this.namespace = namespace;
    }

    /// Whether a Reservation Conflict on this connection comes from one.
    boolean explainConflictOn(Connection connection) {
        return !connection.controller.habits().sharesReservations() && namespace.log.keepsData();
    }

    /// Completes when it is worth trying the refused command again. It does not block.
    synchronized CompletableFuture<Void> remove(Connection connection) {
        if (attempt.isDone()) {
            var started = new CompletableFuture<Void>();
            attempt = started;
            namespace
                    .custodian
                    .ask()
                    .thenAccept(word -> platform.start("leftovers", () -> {
                        try {
                            act(word, connection);
                        } finally {
                            started.complete(null);
                        }
                    }));
        }
        return attempt;
    }

    private void act(Word word, Connection connection) {
        if (word == Word.DENIED) {
            String why = "this host was fenced: the cluster has taken namespace " + namespace.id() + " away from it";
            actions.condemn(namespace, new Verdict(Status.RESERVATION_CONFLICT, why));
            return;
        }
        try {
            for (NamespaceView view : namespace.routes()) {
                if (view.connection().equals(connection)) {
                    namespace.fence(view).clearLeftover();
                }
            }
        } catch (IOException e) {
            log.warn("cannot remove an old reservation at {}: {}", connection.endpoint, Futures.reason(e));
        }
    }
}
