package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RbdImage;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.fabric.state.internal.DiskWait.Step;
import io.weft.fabric.target.CephCatalog.Contents;
import io.weft.fabric.target.CephCatalog.Head;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One of the targets of a subsystem in Ceph. It stands by until it wins an [Election], and is then active for a
/// [Term].
///
/// A standby shows the namespaces as inaccessible, and passes commands that need the active target on to that. When a
/// term ends, so do all controllers: none that has been sent I/O in one term is there in the next.
final class Replica implements Role {
    private static final Logger log = LoggerFactory.getLogger(Replica.class);
    private static final Duration CHORE_PERIOD = Duration.ofSeconds(5);
    private static final Duration START_LIMIT = Duration.ofMinutes(1);

    /// For what a host can also get elsewhere, and for each step of a stop.
    private static final Duration SHORT_WAIT = Duration.ofSeconds(3);

    /// Deleting a large namespace takes long. The wait ends at once if the active target does.
    private static final Duration MANAGEMENT_LIMIT = Duration.ofHours(1);

    private final TargetOptions options;
    private final Controllers controllers;
    private final Client observer;
    private final PoolView view;
    private final IdRange ids;
    private final Election election;
    private volatile @Nullable Term term;
    private volatile boolean closed;

    private Replica(TargetOptions options, Client observer, Controllers controllers) {
        this.options = options;
        this.observer = observer;
        this.controllers = controllers;
        view = new PoolView(observer, options, controllers);
        ids = new IdRange(observer);
        election = new Election(observer);
    }

    /// If no other target has the lease, this one is active when it returns.
    static Replica start(TargetOptions options, CephOptions ceph, Controllers controllers) throws IOException {
        var replica = new Replica(options, Client.connect(ceph), controllers);
        try {
            if (!endsWithin(START_LIMIT, DiskWait.start(replica::join))) {
                throw new IOException(ceph + " does not answer; see what 'ceph health detail' says of its OSDs");
            }
        } catch (IOException | RuntimeException e) {
            replica.close();
            if (e.getCause() instanceof BadInputException bad) {
                throw bad;
            }
            throw e;
        }
        replica.repeat("election", Election.PERIOD, replica::poll);
        replica.repeat("ids", CHORE_PERIOD, replica::keepIds);
        replica.repeat("capacity", CHORE_PERIOD, replica.view::measure);
        return replica;
    }

    private void join() throws IOException {
        RbdImage.requireDirectory(observer);
        view.refresh();
        ids.keep();
        try {
            view.measure();
        } catch (IOException e) {
            log.warn("{}", e.getMessage());
        }
        poll();
        if (term == null) {
            log.info("standing by for {}", observer.options);
        }
    }

    private void repeat(String name, Duration pause, Step step) {
        Thread.ofPlatform().name(name).daemon().start(() -> {
            String complaint = "";
            while (!closed) {
                try {
                    Thread.sleep(pause);
                    step.run();
                    complaint = "";
                } catch (IOException | InterruptedException | RuntimeException e) {
                    if (!closed && !complaint.equals(Futures.reason(e))) {
                        complaint = Futures.reason(e);
                        log.error("{}", complaint);
                    }
                }
            }
        });
    }

    private void keepIds() throws IOException {
        if (!ids.keep()) {
            controllers.closeIf(_ -> true, "another target has been given its ID");
        }
    }

    private void poll() throws IOException {
        Term current = term;
        if (current != null) {
            current.watch.keep();
        } else if (!closed) {
            view.refresh();
            Optional<Lease> won = election.poll(this::validityChanged);
            if (won.isPresent()) {
                begin(won.get());
            }
        }
    }

    private void begin(Lease lease) throws IOException {
        Term next;
        try {
            Contents contents = load(lease);
            view.show(contents);
            var store = new RbdStore(lease, contents, view::capacityBytes);
            next = new Term(lease, new Namespaces(store, options.capacityBytes, controllers), controllers);
            next.watch.keep();
            publish(next);
        } catch (IOException | RuntimeException e) {
            lease.release(() -> {});
            throw e;
        }
        lease.lost.thenAccept(cause -> depose(next, cause));
        log.info("active for {}", observer.options);
        controllers.accessChanged(_ -> true);
        next.namespaces.createInitial(options.initialNamespaces, options.blockBytes);
    }

    private Contents load(Lease lease) throws IOException {
        if (CephCatalog.readHead(lease.client, options.nqn).isEmpty()) {
            new CephCatalog(lease, Head.of(options.nqn)).change(Lifetime.ENDLESS, _ -> {});
        }
        return CephCatalog.read(lease.client, options.nqn).orElseThrow();
    }

    private synchronized void publish(Term next) throws IOException {
        if (closed) {
            throw new IOException("the target is stopping");
        }
        term = next;
    }

    private void validityChanged() {
        if (term != null) {
            if (serving() == null) {
                log.warn(
                        "Ceph has not confirmed for {} s that this target is active; holding I/O",
                        Lease.VALIDITY.toSeconds());
            } else {
                log.info("Ceph has confirmed that this target is still active");
            }
            controllers.accessChanged(_ -> true);
        }
    }

    private void depose(Term lost, IOException cause) {
        log.warn("no longer active, and standing by: {}", cause.getMessage());
        controllers.closeIf(_ -> true, "this target is no longer active");
        try {
            // Whoever took the lock should have done this.
            election.revoke(lost.lease);
        } catch (IOException e) {
            log.warn("{}", e.getMessage());
        }
        term = null;
        DiskWait.start(() -> lost.end(() -> {}));
    }

    @Override
    public boolean isShared() {
        return true;
    }

    /// A manager connects for each piece of work. So it sees all earlier ones, or tries the next port.
    @Override
    public void admit() throws StatusException {
        if (term == null ? !isFresh() : serving() == null) {
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "this target is out of touch with Ceph");
        }
    }

    private boolean isFresh() {
        try {
            return view.isRecent() && endsWithin(SHORT_WAIT, DiskWait.start(view::refresh));
        } catch (IOException e) {
            return false;
        }
    }

    @Override
    public Inventory inventory() {
        Term current = term;
        return current == null ? view : current.namespaces;
    }

    @Override
    public @Nullable Namespaces serving() {
        Term current = term;
        return current != null && current.lease.isValid() ? current.namespaces : null;
    }

    @Override
    public Reply manage(HostIdentity host, Command command, byte[] data, Lifetime lifetime) throws IOException {
        Namespaces namespaces = serving();
        if (namespaces != null) {
            return new NamespaceCommands(namespaces, host, lifetime).execute(command, data);
        }
        CompletableFuture<Reply> reply = DiskWait.submit(() -> {
            try {
                return Relay.send(observer, host, command, data, MANAGEMENT_LIMIT);
            } finally {
                view.refresh();
            }
        });
        lifetime.await(reply);
        return reply.join();
    }

    @Override
    public Ids controllerIds() {
        return ids.ids();
    }

    @Override
    public void reset(ControllerInstance instance, Nqn host) throws IOException {
        Term current = term;
        boolean confirmed;
        if (current != null) {
            confirmed = current.lease.isValid() && endsWithin(SHORT_WAIT, DiskWait.start(current::confirm));
        } else {
            Step relay = () -> Relay.send(observer, HostIdentity.of(host), instance.reset(), new byte[0], SHORT_WAIT);
            confirmed = view.isRecent() && endsWithin(SHORT_WAIT, DiskWait.start(relay));
        }
        if (!confirmed) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "the active target has not confirmed it; ask again");
        }
    }

    /// Hands over at once. With Ceph away it gives up, and the successor treats this target as dead.
    @Override
    public void close() throws IOException {
        Term last;
        synchronized (this) {
            closed = true;
            last = term;
        }
        try {
            if (last != null) {
                handOver(last);
            }
            endsWithin(SHORT_WAIT, DiskWait.start(() -> observer.closeWith(ids::release)));
        } catch (IOException e) {
            log.warn("{}", e.getMessage());
        }
    }

    private void handOver(Term last) throws IOException {
        var freed = new CompletableFuture<Void>();
        CompletableFuture<?> ended = DiskWait.start(() -> last.end(() -> freed.complete(null)));
        if (endsWithin(SHORT_WAIT, CompletableFuture.anyOf(freed, ended))) {
            endsWithin(SHORT_WAIT, ended);
        } else {
            endsWithin(SHORT_WAIT, DiskWait.start(() -> election.revoke(last.lease)));
        }
    }

    /// Throws the failure of work that ends in time.
    private static boolean endsWithin(Duration limit, CompletableFuture<?> work) throws IOException {
        return Futures.await(
                work.thenApply(_ -> true).completeOnTimeout(false, limit.toMillis(), TimeUnit.MILLISECONDS));
    }
}
