package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.IdentifyController.Field;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A session's [Path]s. What happens on them becomes events, and each connection is in the ledger before its first.
final class Paths implements Path.Owner {
    private static final Logger log = LoggerFactory.getLogger(Paths.class);

    /// What nvmet and SPDK state as ANATT. It is allowed even to a target that states less.
    private static final long USUAL_TRANSITION_SECONDS = 10;

    private final Platform platform;
    private final List<EventLoop> loops;
    private final Nqn subsystem;
    private final WriterLedger ledger;
    private final Mailbox mailbox;
    private final Map<Endpoint, Path> paths = new LinkedHashMap<>();
    private final ReentrantLock ledgerLock = new ReentrantLock();
    private volatile SessionOptions options;
    private volatile boolean closed;

    Paths(
            Platform platform,
            List<EventLoop> loops,
            Nqn subsystem,
            SessionOptions options,
            WriterLedger ledger,
            Mailbox mailbox) {
        this.platform = platform;
        this.loops = loops;
        this.subsystem = subsystem;
        this.options = options;
        this.ledger = ledger;
        this.mailbox = mailbox;
    }

    SessionOptions options() {
        return options;
    }

    synchronized void update(SessionOptions next) {
        if (!closed) {
            options = next;
            keep(next.paths());
        }
    }

    synchronized void stop() {
        closed = true;
        keep(List.of());
    }

    boolean isClosed() {
        return closed;
    }

    private void keep(List<Endpoint> wanted) {
        paths.forEach((endpoint, path) -> {
            if (!wanted.contains(endpoint)) {
                path.stop();
            }
        });
        paths.keySet().retainAll(wanted);
        mailbox.tell(state -> state.configured(wanted));
        paths.values().forEach(Path::wake);
        for (Endpoint endpoint : wanted) {
            if (!paths.containsKey(endpoint)) {
                var path = new Path(platform, this, subsystem, endpoint);
                paths.put(endpoint, path);
                path.start();
            }
        }
    }

    @Override
    public List<ConnectOptions> ways() {
        return options.ways();
    }

    @Override
    public Connection connect(Endpoint endpoint, ConnectOptions way, Runnable wake) throws IOException {
        Controller controller = Controller.connect(platform, platform.controlLoop(), endpoint, subsystem, way);
        try {
            var connection = new Connection(platform, controller, loops, wake);
            connection.scan(views -> enlist(connection, views));
            return connection;
        } catch (IOException | RuntimeException e) {
            controller.abort(Futures.asIoException(e));
            throw e;
        }
    }

    /// A controller that has stopped stays in the ledger until the next record, which at worst makes a successor wait.
    private void enlist(Connection connection, List<NamespaceView> views) throws IOException {
        ledgerLock.lock();
        try {
            if (closed) {
                throw new IOException("the session is closed");
            }
            var writers = new ArrayList<>(mailbox.ask(state -> state.writers.list()));
            writers.add(connection.writer);
            ledger.record(writers);
            mailbox.tell(state -> state.connected(connection, views));
            connection.controller.closed().thenRun(() -> mailbox.tell(state -> state.lost(connection)));
            connection.ended().thenAccept(inDoubt -> mailbox.tell(state -> state.ended(connection, inDoubt)));
        } finally {
            ledgerLock.unlock();
        }
    }

    /// A connection whose namespaces cannot be read cannot be trusted with I/O, and is dropped.
    @Override
    public void scan(Connection connection) {
        try {
            connection.scan(views -> mailbox.tell(state -> state.scanned(connection, views)));
        } catch (IOException | RuntimeException e) {
            connection.controller.abort(Futures.asIoException(e));
        }
    }

    void scanAll() {
        mailbox.ask(SessionState::wanted).forEach(member -> scan(member.connection));
    }

    /// Returns once `enough` holds or every path has been tried.
    ///
    /// @throws IOException if none is up then
    void await(BooleanSupplier enough) throws IOException {
        List<Path> all = all();
        while (true) {
            CompletableFuture<?>[] untried = all.stream()
                    .map(path -> path.tried)
                    .filter(tried -> !tried.isDone())
                    .toArray(CompletableFuture[]::new);
            if (enough.getAsBoolean() || (untried.length == 0 && isConnected())) {
                return;
            }
            if (untried.length == 0) {
                Optional<IOException> only = all.size() == 1 ? all.getFirst().error() : Optional.empty();
                throw only.orElseGet(() -> new IOException(whyDisconnected()));
            }
            Futures.await(CompletableFuture.anyOf(untried));
        }
    }

    /// While paths show a namespace and none gives access, it may be moving between them. This waits for as long as
    /// the target says that can take (ANATT).
    void awaitTransition(UUID id) throws IOException {
        long stated = mailbox.ask(SessionState::wanted).stream()
                .mapToLong(member -> member.connection.controller.identity().get(Field.ANA_TRANSITION_TIME))
                .max()
                .orElse(0);
        long seconds = Math.clamp(stated, USUAL_TRANSITION_SECONDS, Namespace.PATIENCE.toSeconds());
        mailbox.await(state -> !isInTransition(state, id), Duration.ofSeconds(seconds));
    }

    private static boolean isInTransition(SessionState state, UUID id) {
        List<State> states = state.wanted().stream()
                .flatMap(member -> member.find(id).stream())
                .map(NamespaceView::state)
                .filter(access -> access != State.PERSISTENT_LOSS)
                .toList();
        return !states.isEmpty() && states.stream().noneMatch(State::carriesIo);
    }

    boolean isConnected() {
        return !mailbox.ask(SessionState::wanted).isEmpty();
    }

    String whyDisconnected() {
        String errors = all().stream()
                .map(Path::error)
                .flatMap(Optional::stream)
                .map(Futures::reason)
                .collect(Collectors.joining("; "));
        return "no path to " + subsystem + " is up" + (errors.isEmpty() ? "" : ": " + errors);
    }

    List<PathState> states() {
        return all().stream().map(Path::state).toList();
    }

    private synchronized List<Path> all() {
        return List.copyOf(paths.values());
    }

    /// After [#stop]: waits for the last connection to end, and leaves in the ledger those with writes in doubt.
    void awaitEnd() {
        ledgerLock.lock();
        try {
            mailbox.when(state -> state.writers.areAllSilent()).join();
            ledger.record(mailbox.ask(state -> state.writers.list()));
        } catch (IOException e) {
            log.warn("cannot record the end of the session with {}: {}", subsystem, Futures.reason(e));
        } finally {
            ledgerLock.unlock();
        }
    }
}
