package io.weft.blockdev.holder;

import io.weft.blockdev.holder.Link.Message;
import io.weft.blockdev.linux.Await;
import io.weft.blockdev.linux.Descriptor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The descriptors that a [Holder] should have copies of. Each process gives them back to the other after a restart,
/// so they are lost only if both are down at once. The descriptors here stay their users' to close.
public final class Deposits implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Deposits.class);
    private static final Duration PATIENCE = Duration.ofSeconds(20);
    private static final Duration CHECK_INTERVAL = Duration.ofMillis(250);

    private final @Nullable Path socket;
    private final @Nullable Turn turn;
    private final boolean startsHolder;
    private final Map<UUID, Descriptor> descriptors = new HashMap<>();
    private final ScheduledExecutorService watcher = Executors.newSingleThreadScheduledExecutor(
            Thread.ofPlatform().name("deposits").daemon().factory());
    private volatile @Nullable Link link;
    private @Nullable Process child;

    private Deposits(@Nullable Path socket, boolean startsHolder) {
        this.socket = socket;
        turn = socket == null ? null : new Turn(socket);
        this.startsHolder = startsHolder;
    }

    /// Takes what the holder at `socket` has. A holder that is not running has nothing, and is served when it starts.
    ///
    /// @throws IOException if a holder runs and does not answer, in which case what it has is unknown
    public static Deposits open(Path socket) throws IOException {
        return new Deposits(socket, false).start();
    }

    /// The same, but whenever there is something to hold and no holder runs, starts a [ChildHolder].
    public static Deposits openWithOwnHolder(Path socket) throws IOException {
        return new Deposits(socket, true).start();
    }

    /// For a process whose descriptors should end with it.
    public static Deposits none() {
        return new Deposits(null, false);
    }

    private Deposits start() throws IOException {
        connect(true);
        long interval = CHECK_INTERVAL.toMillis();
        watcher.scheduleWithFixedDelay(this::isHeld, interval, interval, TimeUnit.MILLISECONDS);
        return this;
    }

    private synchronized void connect(boolean adopt) throws IOException {
        Link fresh = socket == null ? null : Link.connect(socket, PATIENCE).orElse(null);
        if (fresh == null) {
            return;
        }
        try {
            var unwanted = new HashMap<UUID, Descriptor>();
            for (Message offer = fresh.receive(); offer.descriptor() != null; offer = fresh.receive()) {
                (adopt ? descriptors : unwanted).put(offer.id(), offer.descriptor());
            }
            unwanted.values().forEach(Descriptor::close);
            for (UUID id : unwanted.keySet()) {
                if (!descriptors.containsKey(id)) {
                    exchange(fresh, new Message(Link.DROP, id, null));
                }
            }
            for (var entry : descriptors.entrySet()) {
                exchange(fresh, new Message(Link.HOLD, entry.getKey(), entry.getValue()));
            }
        } catch (IOException e) {
            fresh.close();
            throw e;
        }
        link = fresh;
        log.info("the holder at {} has {} descriptors", socket, descriptors.size());
    }

    private static void exchange(Link link, Message message) throws IOException {
        link.send(message);
        link.receive();
    }

    /// What [#isHeld] found a moment ago. It does not wait, even for a holder that hangs.
    public boolean wasHeld() {
        return link != null;
    }

    /// Whether a holder has every descriptor. Connects to one that has newly started.
    public synchronized boolean isHeld() {
        try {
            if (link != null && link.isBroken()) {
                disconnect("it has stopped");
            }
            if (link == null && !watcher.isShutdown()) {
                connect(false);
                startHolderIfNeeded();
            }
        } catch (IOException e) {
            log.warn("cannot reach the holder: {}", e.getMessage());
        }
        return link != null;
    }

    private void startHolderIfNeeded() throws IOException {
        boolean wanted = startsHolder && link == null && !descriptors.isEmpty() && (child == null || !child.isAlive());
        if (wanted
                && socket != null
                && Files.isDirectory(socket.toAbsolutePath().resolveSibling(""))) {
            child = ChildHolder.start(socket);
            log.info("process {} will keep loop devices alive while this one restarts", child.pid());
        }
    }

    /// Waits for a holder that is restarting, if there is anything to hold. Says whether all is held.
    public boolean awaitHeld(Duration limit) {
        return Await.until(() -> ids().isEmpty() || isHeld(), limit);
    }

    /// Whether a holder has everything, and will not stop before this is closed and a successor has taken over.
    public synchronized boolean canHandOver() {
        return turn != null && turn.takeIf(this::isHeld);
    }

    /// Waits until this process can end at no device's cost. Says whether that came about.
    public boolean awaitHandOver(Duration limit) {
        return Await.until(() -> ids().isEmpty() || canHandOver(), limit);
    }

    public synchronized Set<UUID> ids() {
        return Set.copyOf(descriptors.keySet());
    }

    public synchronized Optional<Descriptor> find(UUID id) {
        return Optional.ofNullable(descriptors.get(id));
    }

    public synchronized void deposit(UUID id, Descriptor descriptor) {
        descriptors.put(id, descriptor);
        tell(new Message(Link.HOLD, id, descriptor));
    }

    /// Has the holder close its copy.
    public synchronized void withdraw(UUID id) {
        if (descriptors.remove(id) != null) {
            tell(new Message(Link.DROP, id, null));
        }
    }

    /// Leaves the holder's copy for the next process.
    public synchronized void leave(UUID id) {
        descriptors.remove(id);
    }

    private void tell(Message message) {
        try {
            if (link != null) {
                exchange(link, message);
            }
        } catch (IOException e) {
            disconnect(e.getMessage());
        }
    }

    private void disconnect(@Nullable String reason) {
        log.warn("lost the holder ({}); until it is back, loop devices would not survive a restart", reason);
        closeLink();
    }

    private void closeLink() {
        if (link != null) {
            link.close();
            link = null;
        }
    }

    @Override
    public synchronized void close() {
        watcher.shutdown();
        closeLink();
        if (turn != null) {
            turn.close();
        }
    }
}
