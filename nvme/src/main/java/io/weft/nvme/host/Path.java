package io.weft.nvme.host;

import io.weft.nvme.Endpoint;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps one endpoint connected in the best way that works, on a virtual thread of its own. A connection is replaced
/// make before break: the new one takes the routes, and the old one finishes what it has.
final class Path {
    private static final Logger log = LoggerFactory.getLogger(Path.class);

    private static final Duration FIRST_BACKOFF = Duration.ofMillis(50);
    private static final Duration MAX_BACKOFF = Duration.ofSeconds(2);

    /// How soon a host that writes nothing learns that it has been fenced.
    private static final Duration ROUND = Duration.ofSeconds(5);

    /// Completes after the first attempt to connect, whatever came of it.
    final CompletableFuture<Void> tried = new CompletableFuture<>();

    private final Session session;
    private final Endpoint endpoint;
    private final Semaphore attention = new Semaphore(0);

    private volatile @Nullable Connection current;
    private volatile @Nullable Connection retiring;
    private volatile @Nullable IOException error;
    private volatile boolean stopping;
    private final AtomicLong reconnects = new AtomicLong();

    private OptionalLong unsafeShutdowns = OptionalLong.empty();
    private Duration backoff = FIRST_BACKOFF;
    private long connectedAt = System.nanoTime();

    Path(Session session, Endpoint endpoint) {
        this.session = session;
        this.endpoint = endpoint;
    }

    void start() {
        Thread.ofVirtual().name("path " + endpoint).start(this::run);
    }

    void wake() {
        attention.release();
    }

    Optional<Connection> connection() {
        return Optional.ofNullable(current).filter(connection -> connection.controller.isOpen());
    }

    Optional<IOException> error() {
        return Optional.ofNullable(error);
    }

    /// A way counts as in use until its last command has ended, since its key may be revoked as soon as it does not.
    PathState state() {
        Optional<Connection> newest = connection();
        Optional<Controller> controller = Optional.ofNullable(retiring)
                .filter(connection -> connection.controller.isOpen())
                .or(() -> newest)
                .map(connection -> connection.controller);
        return new PathState(
                endpoint,
                controller.map(Controller::options),
                controller.filter(Controller::isSecure).isPresent(),
                error().map(Futures::reason),
                reconnects.get());
    }

    private void run() {
        try {
            while (!stopping) {
                attention.drainPermits();
                boolean settled = improve();
                tried.complete(null);
                settled &= connection().map(this::maintain).orElse(true);
                attention.tryAcquire(settled ? ROUND.toMillis() : nextBackoffMillis(), TimeUnit.MILLISECONDS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            tried.complete(null);
        }
    }

    /// Jitter keeps the nodes of a cluster from all returning to a target in the same instant.
    private long nextBackoffMillis() {
        long millis = backoff.toMillis();
        backoff = Duration.ofMillis(Math.min(millis * 2, MAX_BACKOFF.toMillis()));
        return ThreadLocalRandom.current().nextLong(millis / 2, millis + 1);
    }

    /// Tries the ways that are better than the present one. Returns whether nothing is left to try.
    private boolean improve() throws InterruptedException {
        List<ConnectOptions> ways = session.options().ways();
        int rank = connection()
                .filter(connection -> !connection.controller.isWornOut())
                .map(connection -> ways.indexOf(connection.controller.options()))
                .orElse(-1);
        if (rank == 0) {
            error = null;
            return true;
        }
        pauseIfFlapping();
        IOException firstFailure = null;
        for (ConnectOptions way : rank < 0 ? ways : ways.subList(0, rank)) {
            try {
                connect(way);
                break;
            } catch (IOException | RuntimeException e) {
                firstFailure = firstFailure == null ? Futures.asIoException(e) : firstFailure;
            }
        }
        report(firstFailure);
        return firstFailure == null;
    }

    /// A target that accepts connections only to drop them is not to be hammered.
    private void pauseIfFlapping() throws InterruptedException {
        if (current != null && connection().isEmpty() && error == null) {
            if (System.nanoTime() - connectedAt < MAX_BACKOFF.toNanos()) {
                Thread.sleep(nextBackoffMillis());
            } else {
                backoff = FIRST_BACKOFF;
            }
        }
    }

    private void connect(ConnectOptions way) throws IOException {
        Connection next = Connection.open(endpoint, session.subsystem(), way, session.loops(), this::wake);
        try {
            checkCache(next);
            session.verifyTenures(next);
            session.writers.add(next, () -> lost(next));
        } catch (IOException | RuntimeException e) {
            next.controller.abort(Futures.asIoException(e));
            throw e;
        }
        next.controller.wornOut().thenRun(this::wake);
        connectedAt = System.nanoTime();
        Connection replaced = install(next);
        session.reroute();
        if (replaced != null) {
            replaced.retire();
            retiring = null;
        }
    }

    private void checkCache(Connection next) throws IOException {
        OptionalLong count = next.unsafeShutdowns();
        if (count.isPresent() && count.getAsLong() > unsafeShutdowns.orElse(Long.MAX_VALUE)) {
            session.targetLostPower();
        }
        unsafeShutdowns = count;
    }

    /// Returns the connection that is no longer wanted.
    private synchronized @Nullable Connection install(Connection next) {
        if (stopping) {
            return next;
        }
        Connection previous = current;
        if (previous != null && !previous.controller.isOpen()) {
            reconnects.incrementAndGet();
            log.info("reconnected to {} at {}", session.subsystem(), endpoint);
        }
        retiring = previous;
        current = next;
        return previous;
    }

    private void lost(Connection connection) {
        if (connection.equals(current)) {
            connection
                    .controller
                    .closed()
                    .thenAccept(cause ->
                            log.warn("lost {} at {}: {}", session.subsystem(), endpoint, Futures.reason(cause)));
        }
        session.reroute();
        session.wakePaths();
    }

    private void report(@Nullable IOException failure) {
        IOException before = error;
        error = failure;
        if (failure != null
                && tried.isDone()
                && !stopping
                && (before == null || !Futures.reason(before).equals(Futures.reason(failure)))) {
            log.warn("{}: {}; trying again", session.subsystem(), Futures.reason(failure));
        }
    }

    /// Returns whether nothing is left to do.
    private boolean maintain(Connection connection) {
        session.writers.resetLost(connection.controller);
        if (connection.isStale()) {
            rescan();
        }
        return session.verifyTenures(connection);
    }

    /// A connection whose namespaces cannot be read cannot be trusted with I/O, and is dropped.
    void rescan() {
        connection().ifPresent(connection -> {
            try {
                connection.rescan();
                session.reroute();
            } catch (IOException | RuntimeException e) {
                connection.controller.abort(Futures.asIoException(e));
            }
        });
    }

    /// Takes the path out of use, and returns the connection to retire once the routes are gone.
    synchronized Optional<Connection> stop() {
        stopping = true;
        Optional<Connection> last = connection();
        current = null;
        wake();
        return last;
    }
}
