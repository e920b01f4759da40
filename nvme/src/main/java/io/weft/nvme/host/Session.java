package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.internal.Custodian;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.host.internal.WriteLog;
import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// A host's lasting relationship with one subsystem. It keeps a controller on each path, with I/O queues on the event
/// loops, and its namespaces share them. Controllers come and go underneath; I/O is held in between.
///
/// Its methods may block, and are not for event loops. The loops must outlive it.
public final class Session implements AutoCloseable {
    private final Platform platform;
    private final List<EventLoop> loops;
    private final Nqn subsystem;
    private final Mailbox mailbox;
    private final Paths paths;

    private Session(
            Platform platform, List<EventLoop> loops, Nqn subsystem, SessionOptions options, WriterLedger ledger) {
        this.platform = platform;
        this.loops = List.copyOf(loops);
        this.subsystem = subsystem;
        mailbox = new Mailbox(platform, self -> new Errands(platform, self));
        paths = new Paths(platform, this.loops, subsystem, options, ledger, mailbox);
    }

    /// Starts connecting, and keeps trying until it is closed.
    public static Session start(List<EventLoop> loops, Nqn subsystem, SessionOptions options, WriterLedger ledger) {
        return start(Platform.real(), loops, subsystem, options, ledger);
    }

    /// The same on another platform. It is for Weft's own use.
    public static Session start(
            Platform platform, List<EventLoop> loops, Nqn subsystem, SessionOptions options, WriterLedger ledger) {
        var session = new Session(platform, loops, subsystem, options, ledger);
        List<Writer> inherited = ledger.inherited();
        session.mailbox.tell(state -> state.started(inherited));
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
        paths.await(() -> paths.states().stream().anyMatch(PathState::isConnected));
    }

    /// Returns once no write to a controller that has been lost can land after one that is submitted now.
    public void awaitLostControllers() throws IOException {
        mailbox.await(state -> !state.writers.awaitsLost());
    }

    /// The same within a limit. Says whether it came about.
    public boolean awaitLostControllers(Duration limit) throws IOException {
        return mailbox.await(state -> !state.writers.awaitsLost(), limit);
    }

    /// Completes once the controllers that the ledger handed on have been reset or waited out. Until then no namespace
    /// has a path.
    public CompletableFuture<Void> predecessorsStopped() {
        return mailbox.when(state -> !state.writers.awaitsInherited());
    }

    /// Changes paths, keys or policy under live I/O. It does not wait; [#paths] shows how far it has come.
    public void update(SessionOptions next) {
        paths.update(next);
    }

    public Nqn subsystem() {
        return subsystem;
    }

    public SessionOptions options() {
        return paths.options();
    }

    public List<PathState> paths() {
        return paths.states();
    }

    /// The terms of each path that is up. It is for Weft's own use.
    public List<Terms> terms() {
        return mailbox.ask(state -> state.wanted().stream()
                .map(member -> member.connection.terms(member.views()))
                .toList());
    }

    /// Reads the namespaces again on every path that is up, in case an event was missed.
    public void rescan() {
        paths.scanAll();
        try {
            mailbox.await(state -> state.namespaces().stream().noneMatch(state::isAboutToRoute), Namespace.PATIENCE);
        } catch (IOException interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    /// The namespaces that the paths showed at their last scan.
    public List<NamespaceInfo> list() {
        return mailbox.ask(state -> state.wanted().stream()
                .flatMap(member -> member.views().stream())
                .map(NamespaceView::info)
                .collect(Collectors.toMap(NamespaceInfo::nsid, info -> info, (first, _) -> first, TreeMap::new))
                .values()
                .stream()
                .toList());
    }

    /// The namespace that a user means: the one with this NSID, or else the only one.
    public NamespaceInfo select(OptionalInt nsid) throws IOException {
        Predicate<NamespaceInfo> meant = info -> nsid.orElse(info.nsid()) == info.nsid();
        paths.await(() -> list().stream().anyMatch(meant));
        List<NamespaceInfo> all = list();
        List<NamespaceInfo> matches = all.stream().filter(meant).toList();
        if (matches.size() == 1) {
            return matches.getFirst();
        }
        List<Integer> some = all.stream().limit(20).map(NamespaceInfo::nsid).toList();
        throw new IOException(
                all.isEmpty()
                        ? subsystem + " shows this host no namespace"
                        : subsystem + " has the namespaces " + some + "; choose one with --nsid");
    }

    /// Opens the namespace with this UUID or NGUID, after a fresh scan. It waits for a path that can carry I/O, for as
    /// long as some path has yet to be tried or an ANA transition may last.
    ///
    /// @throws NoSuchNamespaceException if the subsystem is reachable and has none
    public Namespace open(UUID id, boolean readOnly) throws IOException {
        return reopen(find(id), id, readOnly).settled();
    }

    /// The same with a custodian. It is for Weft's own use.
    public Namespace open(UUID id, boolean readOnly, Custodian custodian) throws IOException {
        return reopen(find(id), id, readOnly, custodian).settled();
    }

    private NamespaceInfo find(UUID id) throws IOException {
        awaitConnected();
        paths.scanAll();
        paths.await(() -> mailbox.ask(state -> best(state.wanted(), id))
                .filter(view -> view.state().carriesIo())
                .isPresent());
        paths.awaitTransition(id);
        List<Member> up = mailbox.ask(SessionState::wanted);
        if (up.isEmpty()) {
            throw new IOException(paths.whyDisconnected());
        }
        NamespaceInfo info = mailbox.ask(_ -> best(up, id))
                .orElseThrow(() -> new NoSuchNamespaceException(subsystem, id))
                .info();
        if (!info.isUsable()) {
            throw new IOException("namespace " + id + " has metadata or a block size outside 512 bytes to 64 KiB");
        }
        return info;
    }

    private static Optional<NamespaceView> best(List<Member> members, UUID id) {
        return members.stream()
                .flatMap(member -> member.find(id).stream())
                .min(Comparator.comparing(NamespaceView::state));
    }

    /// Opens a namespace as it was last known, without waiting for the target. Its I/O is held until a path shows
    /// it.
    public Namespace reopen(NamespaceInfo lastKnown, UUID id, boolean readOnly) throws IOException {
        return add(lastKnown, id, readOnly, null);
    }

    /// The same with a custodian. It is for Weft's own use.
    public Namespace reopen(NamespaceInfo lastKnown, UUID id, boolean readOnly, Custodian custodian)
            throws IOException {
        return add(lastKnown, id, readOnly, custodian);
    }

    private synchronized Namespace add(NamespaceInfo info, UUID id, boolean readOnly, @Nullable Custodian given)
            throws IOException {
        if (paths.isClosed()) {
            throw new IOException("the session with " + subsystem + " is closed");
        }
        Custodian custodian = given == null ? WriteLog::counting : given;
        var namespace = new Namespace(platform, mailbox, paths, id, info, readOnly, custodian, loops);
        Custodian.Past past = custodian.past();
        mailbox.tell(state -> {
            state.opened(namespace, past, given == null);
            past.verdict().ifPresent(verdict -> {
                state.of(namespace).ifPresent(Admission::end);
                namespace.fail(verdict.status(), verdict.reason());
            });
        });
        return namespace;
    }

    /// Fails held I/O, lets outstanding commands end, and shuts the controllers down. It is bounded by the
    /// timeouts.
    @Override
    public void close() {
        synchronized (this) {
            mailbox.ask(SessionState::namespaces).forEach(Namespace::close);
            paths.stop();
        }
        paths.awaitEnd();
    }
}
