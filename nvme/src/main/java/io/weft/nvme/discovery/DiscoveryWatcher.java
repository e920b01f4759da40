package io.weft.nvme.discovery;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps a persistent connection to one discovery controller, and follows its Discovery log through changes and
/// outages.
///
/// Only a log that was really read is ever reported. While the controller is away, the last one stands.
public final class DiscoveryWatcher implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(DiscoveryWatcher.class);
    private static final Duration FIRST_RETRY = Duration.ofMillis(200);
    private static final Duration LONGEST_RETRY = Duration.ofSeconds(10);
    private static final Duration POLL_WITHOUT_EVENTS = Duration.ofSeconds(30);
    private static final Duration POLL_DESPITE_EVENTS = Duration.ofMinutes(10);

    /// Hears from a watcher, on its thread, one call at a time. It may block. If it throws, the watcher
    /// reconnects.
    public interface Listener {
        /// The entries, after the first read on each connection and whenever they differ from the previous
        /// read.
        void changed(List<DiscoveryEntry> entries) throws IOException;

        /// A new connection, before its first read. This is the place to register.
        default void connected(DiscoveryClient client) throws IOException {}

        /// The connection, or an attempt to make one, has failed. This says nothing about the log.
        default void lost(IOException cause) {}
    }

    private final Endpoint endpoint;
    private final Supplier<ConnectOptions> options;
    private final Set<LogOption> wanted;
    private final @Nullable String hostName;
    private final Listener listener;
    private final Semaphore wakeUps = new Semaphore(0);
    private final Thread thread;

    private volatile @Nullable List<DiscoveryEntry> entries;
    private volatile @Nullable Controller controller;
    private volatile boolean current;
    private volatile boolean closed;
    private boolean dialling;
    private long retryMillis = FIRST_RETRY.toMillis();
    private String lastReason = "";

    private DiscoveryWatcher(
            Endpoint endpoint,
            Supplier<ConnectOptions> options,
            Set<LogOption> wanted,
            @Nullable String hostName,
            Listener listener) {
        this.endpoint = endpoint;
        this.options = options;
        this.wanted = Set.copyOf(wanted);
        this.hostName = hostName;
        this.listener = listener;
        thread = Thread.ofVirtual().name("discovery " + endpoint).unstarted(this::run);
    }

    /// Starts to watch, and returns at once.
    ///
    /// @param options asked for at each connect, so that new keys take effect
    public static DiscoveryWatcher start(
            Endpoint endpoint, Supplier<ConnectOptions> options, Set<LogOption> wanted, Listener listener) {
        return new DiscoveryWatcher(endpoint, options, wanted, null, listener).started();
    }

    /// The same for a host, which registers under `hostName` wherever registrations are taken.
    public static DiscoveryWatcher startAsHost(
            Endpoint endpoint, Supplier<ConnectOptions> options, String hostName, Listener listener) {
        return new DiscoveryWatcher(endpoint, options, Set.of(), hostName, listener).started();
    }

    private DiscoveryWatcher started() {
        thread.start();
        return this;
    }

    /// The entries of the last log read, or nothing if none has been read yet.
    public Optional<List<DiscoveryEntry>> entries() {
        return Optional.ofNullable(entries);
    }

    /// Whether [#entries] came over a connection that is still up.
    public boolean isCurrent() {
        return current;
    }

    /// Reads the log again, or tries to connect again, without waiting for an event or a back-off.
    public void refresh() {
        wakeUps.release();
    }

    /// Replaces the connection, for instance to use a new key.
    public void reconnect() {
        Controller connected = controller;
        if (connected != null) {
            connected.abort(new IOException("the connection is being replaced"));
        }
        refresh();
    }

    private void run() {
        while (!closed) {
            try {
                follow();
            } catch (IOException | RuntimeException e) {
                current = false;
                if (closed) {
                    return;
                }
                if (!Futures.reason(e).equals(lastReason)) {
                    lastReason = Futures.reason(e);
                    LOG.warn("discovery at {} is unavailable and will be retried: {}", endpoint, lastReason);
                }
                listener.lost(Futures.asIoException(e));
                // The jitter keeps the hosts of a restarted CDC from returning all at once.
                pause(Duration.ofMillis(ThreadLocalRandom.current().nextLong(retryMillis / 2, retryMillis)));
                retryMillis = Math.min(2 * retryMillis, LONGEST_RETRY.toMillis());
            }
        }
        current = false;
    }

    private void follow() throws IOException {
        DiscoveryClient client = dial();
        Controller connected = client.controller();
        try {
            connected.closed().thenRun(() -> wakeIfUsing(connected));
            connected.wornOut().thenRun(() -> connected.abort(new IOException("the connection's keys are worn out")));
            connected.subscribe(Set.of(Notice.DISCOVERY_LOG_CHANGED), _ -> refresh());
            register(client);
            listener.connected(client);
            while (!closed) {
                List<DiscoveryEntry> read =
                        client.read(LogKind.SUBSYSTEMS, wanted).entries();
                if (!current || !read.equals(entries)) {
                    entries = read;
                    current = true;
                    listener.changed(read);
                    retryMillis = FIRST_RETRY.toMillis();
                    lastReason = "";
                }
                pause(connected.gives(Notice.DISCOVERY_LOG_CHANGED) ? POLL_DESPITE_EVENTS : POLL_WITHOUT_EVENTS);
            }
        } finally {
            controller = null;
            connected.abort(new IOException("the watcher left"));
            wakeUps.drainPermits();
        }
    }

    @SuppressWarnings("ReferenceEquality")
    private void wakeIfUsing(Controller ended) {
        if (controller == ended) {
            refresh();
        }
    }

    /// Only a connect is ever interrupted: an interrupt could close a file under the listener.
    private DiscoveryClient dial() throws IOException {
        ConnectOptions now = options.get();
        synchronized (this) {
            if (closed) {
                throw new InterruptedIOException("the watcher was closed");
            }
            dialling = true;
        }
        try {
            DiscoveryClient client = DiscoveryClient.connect(endpoint, now);
            controller = client.controller();
            return client;
        } finally {
            synchronized (this) {
                dialling = false;
                Thread.interrupted();
            }
        }
    }

    /// A host that cannot register can still discover.
    private void register(DiscoveryClient client) throws IOException {
        try {
            if (hostName != null && client.takesRegistrations()) {
                client.registerHost(hostName);
            }
        } catch (StatusException e) {
            LOG.warn("{} refused to register this host: {}", endpoint, e.getMessage());
        }
    }

    private void pause(Duration limit) {
        try {
            if (!closed && wakeUps.tryAcquire(limit.toMillis(), TimeUnit.MILLISECONDS)) {
                wakeUps.drainPermits();
            }
        } catch (InterruptedException _) {
            closed = true;
        }
    }

    /// Disconnects. Unless the listener itself calls this, it waits for a call to the listener to end, and no
    /// more come.
    @Override
    public void close() {
        synchronized (this) {
            closed = true;
            if (dialling) {
                thread.interrupt();
            }
        }
        reconnect();
        if (!thread.equals(Thread.currentThread())) {
            try {
                thread.join();
            } catch (InterruptedException _) {
                Thread.currentThread().interrupt();
            }
        }
    }
}
