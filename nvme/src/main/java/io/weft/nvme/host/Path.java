package io.weft.nvme.host;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps one endpoint connected in the best way that works, on a thread of its own. It has no say in what its
/// connections are used for, nor in when one that it has replaced may go.
final class Path {
    private static final Logger log = LoggerFactory.getLogger(Path.class);
    private static final Duration FIRST_BACKOFF = Duration.ofMillis(50);
    private static final Duration MAX_BACKOFF = Duration.ofSeconds(2);

    /// What a path needs of its session.
    interface Owner {
        /// Best first.
        List<ConnectOptions> ways();

        /// Opens a connection and hands it to the session. `wake` is called whenever it needs a scan.
        Connection connect(Endpoint endpoint, ConnectOptions way, Runnable wake) throws IOException;

        void scan(Connection connection);
    }

    /// Completes after the first attempt to connect, whatever came of it.
    final CompletableFuture<Void> tried = new CompletableFuture<>();

    private final Platform platform;
    private final Owner owner;
    private final Nqn subsystem;
    private final Endpoint endpoint;
    private final Semaphore attention = new Semaphore(0);

    /// Oldest first.
    private final List<Connection> open = new CopyOnWriteArrayList<>();

    private final AtomicLong reconnects = new AtomicLong();
    private volatile @Nullable Connection newest;
    private volatile @Nullable IOException error;
    private volatile boolean stopping;
    private Duration backoff = FIRST_BACKOFF;
    private long connectedAt;

    Path(Platform platform, Owner owner, Nqn subsystem, Endpoint endpoint) {
        this.platform = platform;
        this.owner = owner;
        this.subsystem = subsystem;
        this.endpoint = endpoint;
    }

    void start() {
        platform.start("path " + endpoint, this::run);
    }

    void wake() {
        attention.release();
    }

    void stop() {
        stopping = true;
        wake();
    }

    Optional<IOException> error() {
        return Optional.ofNullable(error);
    }

    /// A way counts as in use until its last command has ended, since its key may be revoked as soon as it does not.
    PathState state() {
        Optional<Controller> oldest = open.stream()
                .map(connection -> connection.controller)
                .filter(Controller::isOpen)
                .findFirst();
        return new PathState(
                endpoint,
                oldest.map(Controller::options),
                oldest.filter(Controller::isSecure).isPresent(),
                error().map(Futures::reason),
                reconnects.get());
    }

    private Optional<Controller> current() {
        return Optional.ofNullable(newest)
                .map(connection -> connection.controller)
                .filter(Controller::isOpen);
    }

    private void run() {
        try {
            while (!stopping) {
                attention.drainPermits();
                boolean settled = improve();
                tried.complete(null);
                open.stream().filter(Connection::isStale).forEach(owner::scan);
                Future<?> retry = settled ? null : platform.after(nextBackoff(), this::wake);
                attention.acquire();
                if (retry != null) {
                    retry.cancel(false);
                }
            }
        } catch (InterruptedException | InterruptedIOException e) {
            Thread.currentThread().interrupt();
        } finally {
            tried.complete(null);
        }
    }

    /// Jitter keeps the nodes of a cluster from all returning to a target in the same instant.
    private Duration nextBackoff() {
        long millis = backoff.toMillis();
        backoff = Duration.ofMillis(Math.min(millis * 2, MAX_BACKOFF.toMillis()));
        return Duration.ofMillis(platform.random().nextLong(millis / 2, millis + 1));
    }

    /// Tries the ways that are better than the present one. Returns whether nothing is left to try.
    private boolean improve() throws InterruptedIOException {
        pauseIfFlapping();
        List<ConnectOptions> ways = owner.ways();
        int rank = current()
                .filter(controller -> !controller.isWornOut())
                .map(controller -> ways.indexOf(controller.options()))
                .orElse(-1);
        IOException firstFailure = null;
        for (ConnectOptions way : rank < 0 ? ways : ways.subList(0, rank)) {
            try {
                if (!stopping) {
                    connect(way);
                }
                break;
            } catch (IOException | RuntimeException e) {
                firstFailure = firstFailure == null ? Futures.asIoException(e) : firstFailure;
            }
        }
        report(firstFailure);
        return firstFailure == null;
    }

    /// A target that accepts connections only to drop them is not to be hammered.
    private void pauseIfFlapping() throws InterruptedIOException {
        if (newest != null && current().isEmpty() && error == null) {
            if (platform.nanoTime() - connectedAt < MAX_BACKOFF.toNanos()) {
                platform.sleep(nextBackoff());
            } else {
                backoff = FIRST_BACKOFF;
            }
        }
    }

    private void connect(ConnectOptions way) throws IOException {
        boolean wasDown = newest != null && current().isEmpty();
        Connection next = owner.connect(endpoint, way, this::wake);
        connectedAt = platform.nanoTime();
        if (wasDown) {
            reconnects.incrementAndGet();
            log.info("reconnected to {} at {}", subsystem, endpoint);
        }
        newest = next;
        open.add(next);
        next.controller.wornOut().thenRun(this::wake);
        next.controller.closed().thenAccept(cause -> {
            open.remove(next);
            if (!next.isRetired()) {
                log.warn("lost {} at {}: {}", subsystem, endpoint, Futures.reason(cause));
            }
            wake();
        });
    }

    private void report(@Nullable IOException failure) {
        IOException before = error;
        error = failure;
        if (failure != null
                && tried.isDone()
                && !stopping
                && (before == null || !Futures.reason(before).equals(Futures.reason(failure)))) {
            log.warn("{}: {}; trying again", subsystem, Futures.reason(failure));
        }
    }
}
