package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Connection.Sighting;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A host's lasting relationship with one subsystem. It keeps a controller on each path, with an I/O queue on each
/// event loop, and its namespaces share them. Controllers come and go underneath; I/O is held in between.
///
/// Its methods may block, and are not for event loops. The loops must outlive it.
public final class Session implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Session.class);

    final Writers writers;

    private final List<EventLoop> loops;
    private final Nqn subsystem;
    private final Map<Endpoint, Path> paths = new LinkedHashMap<>();
    private final List<Namespace> namespaces = new ArrayList<>();
    private volatile SessionOptions options;
    private boolean closed;

    private Session(List<EventLoop> loops, Nqn subsystem, SessionOptions options, WriterLedger ledger) {
        this.loops = List.copyOf(loops);
        this.subsystem = subsystem;
        this.options = options;
        writers = new Writers(ledger);
    }

    /// Starts connecting, and keeps trying until it is closed.
    public static Session start(List<EventLoop> loops, Nqn subsystem, SessionOptions options, WriterLedger ledger) {
        var session = new Session(loops, subsystem, options, ledger);
        session.writers.predecessorsStopped.thenRun(session::reroute);
        session.update(options);
        return session;
    }

    /// A session with at least one path up, or else the reason why none is.
    public static Session connect(List<EventLoop> loops, Nqn subsystem, SessionOptions options) throws IOException {
        Session session = start(loops, subsystem, options, WriterLedger.NONE);
        try {
            session.awaitConnected();
            return session;
        } catch (IOException e) {
            session.close();
            throw e;
        }
    }

    /// Returns as soon as a path is up, and throws once each has been tried and is down.
    public void awaitConnected() throws IOException {
        List<Path> all = allPaths();
        while (true) {
            CompletableFuture<?>[] untried = all.stream()
                    .map(path -> path.tried)
                    .filter(tried -> !tried.isDone())
                    .toArray(CompletableFuture[]::new);
            if (!connections().isEmpty()) {
                return;
            }
            if (untried.length == 0) {
                throw all.size() == 1 && all.getFirst().error().isPresent()
                        ? all.getFirst().error().orElseThrow()
                        : new IOException(whyDisconnected());
            }
            Futures.await(CompletableFuture.anyOf(untried));
        }
    }

    /// Returns once no controller that has been lost can execute a write any more.
    public void awaitLostControllers() throws IOException {
        Futures.await(writers.lostStopped());
    }

    /// Completes once no controller that the ledger handed on can execute a write. Until then no namespace has a path.
    public CompletableFuture<Void> predecessorsStopped() {
        return writers.predecessorsStopped.copy();
    }

    /// Changes paths, keys or policy under live I/O. It does not wait; [#paths] shows how far it has come.
    public synchronized void update(SessionOptions next) {
        if (closed) {
            return;
        }
        options = next;
        List<Connection> unwanted = stopPathsExcept(next.paths());
        for (Endpoint endpoint : next.paths()) {
            if (!paths.containsKey(endpoint)) {
                var path = new Path(this, endpoint);
                paths.put(endpoint, path);
                path.start();
            }
        }
        wakePaths();
        unwanted.forEach(connection -> Thread.startVirtualThread(connection::retire));
    }

    private List<Connection> stopPathsExcept(List<Endpoint> wanted) {
        var stopped = new ArrayList<Connection>();
        paths.forEach((endpoint, path) -> {
            if (!wanted.contains(endpoint)) {
                path.stop().ifPresent(stopped::add);
            }
        });
        paths.keySet().retainAll(wanted);
        reroute();
        return stopped;
    }

    public Nqn subsystem() {
        return subsystem;
    }

    public SessionOptions options() {
        return options;
    }

    public List<PathState> paths() {
        return allPaths().stream().map(Path::state).toList();
    }

    /// Reads the namespaces again on every path that is up, in case an event was missed.
    public void rescan() {
        allPaths().forEach(Path::rescan);
    }

    /// The namespaces that the first connected path showed at its last scan.
    public List<NamespaceInfo> list() {
        return connections().stream()
                .limit(1)
                .flatMap(connection -> connection.sightings().stream())
                .map(Sighting::info)
                .toList();
    }

    /// The namespace that a user means: the one with this NSID, or else the only one.
    public NamespaceInfo select(OptionalInt nsid) throws IOException {
        List<NamespaceInfo> all = list();
        List<NamespaceInfo> matches = all.stream()
                .filter(info -> nsid.orElse(info.nsid()) == info.nsid())
                .toList();
        if (matches.size() == 1) {
            return matches.getFirst();
        }
        List<Integer> some = all.stream().limit(20).map(NamespaceInfo::nsid).toList();
        throw new IOException(
                all.isEmpty()
                        ? subsystem + " shows this host no namespace"
                        : subsystem + " has the namespaces " + some + "; choose one with --nsid");
    }

    /// Opens the namespace with this UUID or NGUID, after a fresh scan.
    ///
    /// @throws NoSuchNamespaceException if the subsystem is reachable and has none
    public Namespace open(UUID id, boolean readOnly) throws IOException {
        awaitConnected();
        rescan();
        List<Connection> connected = connections();
        if (connected.isEmpty()) {
            throw new IOException(whyDisconnected());
        }
        NamespaceInfo info = connected.stream()
                .flatMap(connection -> connection.find(id).stream())
                .map(Sighting::info)
                .findFirst()
                .orElseThrow(() -> new NoSuchNamespaceException(subsystem, id));
        if (!info.isUsable()) {
            throw new IOException("namespace " + id + " has metadata or a block size outside 512 bytes to 64 KiB");
        }
        return reopen(info, id, readOnly);
    }

    /// Opens a namespace as it was last known, without waiting for the target. Its I/O is held until a path shows
    /// it.
    public synchronized Namespace reopen(NamespaceInfo lastKnown, UUID id, boolean readOnly) throws IOException {
        if (closed) {
            throw new IOException("the session with " + subsystem + " is closed");
        }
        var namespace = new Namespace(this, id, lastKnown, readOnly, loops);
        namespaces.add(namespace);
        reroute(namespace);
        return namespace;
    }

    synchronized boolean forget(Namespace namespace) {
        return namespaces.remove(namespace);
    }

    List<EventLoop> loops() {
        return loops;
    }

    private synchronized List<Path> allPaths() {
        return List.copyOf(paths.values());
    }

    private List<Connection> connections() {
        return allPaths().stream().flatMap(path -> path.connection().stream()).toList();
    }

    /// Under the lock, so that each loop gets the changes in the order in which they happened. It never blocks.
    synchronized void reroute() {
        namespaces.forEach(this::reroute);
    }

    synchronized void reroute(Namespace namespace) {
        namespace.reroute(writers.predecessorsStopped.isDone() ? connections() : List.of(), options);
    }

    /// Has `connection` vouch for every [Tenure], and says whether it answered for all.
    boolean verifyTenures(Connection connection) {
        boolean answered = true;
        for (Namespace namespace : allNamespaces()) {
            try {
                if (namespace.verifyTenure(connection)) {
                    reroute(namespace);
                }
            } catch (IOException | RuntimeException e) {
                log.debug("no reservation report for {}: {}", namespace.id(), Futures.reason(e));
                answered = false;
            }
        }
        return answered;
    }

    private synchronized List<Namespace> allNamespaces() {
        return List.copyOf(namespaces);
    }

    void wakePaths() {
        allPaths().forEach(Path::wake);
    }

    /// A later flush would succeed without making the lost writes durable, so their namespaces must not go on.
    /// While another path has stayed up, the cache has survived.
    synchronized void targetLostPower() {
        if (connections().isEmpty()) {
            namespaces.stream().filter(Namespace::hasUnflushedWrites).forEach(namespace -> {
                String reason = subsystem + " lost power before it had flushed acknowledged writes to namespace "
                        + namespace.info().id() + "; attach the volume anew and let its filesystem recover";
                log.error("{}", reason);
                namespace.fail(Status.WRITE_FAULT, reason);
            });
        }
    }

    String whyUnreachable(UUID id) {
        if (connections().isEmpty()) {
            return whyDisconnected();
        }
        return writers.predecessorsStopped.isDone()
                ? "no path to " + subsystem + " gives access to namespace " + id + " with its known block size"
                : "waiting until the writes of an earlier process can no longer land";
    }

    private String whyDisconnected() {
        String errors = allPaths().stream()
                .map(Path::error)
                .flatMap(Optional::stream)
                .map(Futures::reason)
                .collect(Collectors.joining("; "));
        return "no path to " + subsystem + " is up" + (errors.isEmpty() ? "" : ": " + errors);
    }

    /// Fails held I/O, lets outstanding commands end, and shuts the controllers down. It is bounded by the
    /// timeouts.
    @Override
    public void close() {
        List<Connection> last;
        synchronized (this) {
            closed = true;
            List.copyOf(namespaces).forEach(Namespace::close);
            last = stopPathsExcept(List.of());
        }
        last.stream()
                .map(connection -> CompletableFuture.runAsync(connection::retire, Thread::startVirtualThread))
                .toList()
                .forEach(CompletableFuture::join);
    }
}
