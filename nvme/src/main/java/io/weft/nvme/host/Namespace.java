package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Transport;
import io.weft.nvme.host.Connection.Sighting;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/// A namespace in use. It is known by its UUID or NGUID alone: I/O goes only through controllers that have shown,
/// since they connected, a namespace of that identity and block size, under whatever NSID.
public final class Namespace implements AutoCloseable {
    /// The best ANA state first, and within a state RDMA before TCP.
    private static final Comparator<Sighting> PREFERENCE = Comparator.comparing(Sighting::state)
            .thenComparing(
                    sighting -> sighting.connection().controller.endpoint().transport() != Transport.RDMA);

    static final int NOT_PLACED = -1;

    volatile int placementHandle = NOT_PLACED;

    private final Session session;
    private final UUID id;
    private final int blockBytes;
    private final boolean readOnly;
    private final List<NamespaceQueue> queues;
    private final AtomicLong flushedWrites = new AtomicLong();

    private volatile NamespaceInfo info;
    private volatile long sizeBytes;
    private volatile List<Sighting> usable = List.of();
    private volatile @Nullable String failure;
    private volatile @Nullable Tenure tenure;

    Namespace(Session session, UUID id, NamespaceInfo info, boolean readOnly, List<EventLoop> loops) {
        this.session = session;
        this.id = id;
        this.info = info;
        this.readOnly = readOnly || info.details().isWriteProtected();
        blockBytes = info.blockBytes();
        sizeBytes = info.sizeBytes();
        queues = loops.stream()
                .map(loop -> new NamespaceQueue(this, loop, blockBytes))
                .toList();
    }

    UUID id() {
        return id;
    }

    /// What a controller last said of it.
    public NamespaceInfo info() {
        return info;
    }

    public int blockBytes() {
        return blockBytes;
    }

    /// Follows the target, as its events arrive or after [Session#rescan].
    public long sizeBytes() {
        return sizeBytes;
    }

    /// Whether it was opened read-only, or the target protects it. Writes then fail without leaving the host.
    public boolean isReadOnly() {
        return readOnly;
    }

    /// The queue for one of the session's loops.
    public NamespaceQueue queue(EventLoop loop) {
        return queues.stream()
                .filter(queue -> queue.eventLoop().equals(loop))
                .findAny()
                .orElseThrow(() -> new IllegalArgumentException("the session has no queue on that loop"));
    }

    /// Blocking I/O, for tools and provisioning. Each call gives up after `timeout`.
    public BlockingIo blocking(Duration timeout) {
        return new BlockingIo(queues.getFirst(), timeout);
    }

    public Fence fence() {
        return new Fence(this, session.options().ways().getFirst().host().id());
    }

    /// Ties all further I/O to a reservation that this host has seized, in this process or an earlier one. It does not
    /// wait for the target.
    public Tenure beginTenure() {
        var begun = new Tenure(this);
        tenure = begun;
        session.reroute(this);
        session.wakePaths();
        return begun;
    }

    /// The same for a reservation that was seized just now: it returns once I/O can flow.
    public Tenure confirmTenure() throws IOException {
        List<Sighting> paths = usable;
        Tenure begun = beginTenure();
        for (Sighting via : paths.stream().limit(1).toList()) {
            begun.verify(via);
        }
        session.reroute(this);
        return begun;
    }

    /// Has `connection` vouch for the tenure, if there is one. Returns whether it has become usable.
    boolean verifyTenure(Connection connection) throws IOException {
        Tenure held = tenure;
        Optional<Sighting> via =
                connection.find(id).filter(sighting -> sighting.state().carriesIo());
        return held != null && failure == null && via.isPresent() && held.verify(via.get());
    }

    void reservationConflict() {
        Tenure held = tenure;
        if (held != null) {
            held.settle(Tenure.Standing.LOST);
        }
    }

    /// Runs one I/O command on this namespace and waits for it, with no retry. `data` is sent or filled.
    public Reply execute(Command command, byte[] data) throws IOException {
        return anyPath().execute(command, data);
    }

    private Sighting anyPath() throws IOException {
        return usable.stream()
                .findFirst()
                .orElseThrow(() -> new IOException(problem().orElse("no path")));
    }

    /// The handles of Flexible Data Placement that writes may name. Empty unless the directive is enabled.
    public List<Integer> placementHandles() throws IOException {
        return Placement.handles(anyPath());
    }

    /// Tags every later write with one of the [#placementHandles].
    public void placeWrites(int handle) {
        placementHandle = handle;
    }

    /// Takes on the writes that an earlier process may have left unflushed, and flushes them once a path is up.
    public void inheritWrites() {
        NamespaceQueue queue = queues.getFirst();
        flushedWrites.set(-1);
        queue.eventLoop()
                .execute(() -> queue.submit(
                        new IoRequest() {
                            @Override
                            protected void completed(Status status) {
                                // After a failure the writes still count as unflushed.
                            }
                        }.flush()));
    }

    /// Why I/O is held or failing, if it is.
    public Optional<String> problem() {
        if (failure != null) {
            return Optional.ofNullable(failure);
        }
        return usable.isEmpty() ? Optional.of(session.whyUnreachable(id)) : Optional.empty();
    }

    /// Whether all I/O fails, for good.
    public boolean hasFailed() {
        return failure != null;
    }

    /// Whether it has acknowledged writes that no flush has covered.
    public boolean hasUnflushedWrites() {
        return cachedWrites() > flushedWrites.get();
    }

    long cachedWrites() {
        long total = 0;
        for (int i = 0; i < queues.size(); i++) {
            total += queues.get(i).cachedWrites.getAcquire();
        }
        return total;
    }

    void flushed(long writes) {
        flushedWrites.accumulateAndGet(writes, Math::max);
    }

    /// Routes I/O through the best of `connections` that have this namespace.
    void reroute(List<Connection> connections, SessionOptions options) {
        Tenure held = tenure;
        List<Sighting> found = connections.stream()
                .filter(connection -> held == null || held.admits(connection))
                .flatMap(connection -> connection.find(id).stream())
                .filter(sighting -> sighting.state().carriesIo() && hasOurFormat(sighting.info()))
                .toList();
        Optional<Sighting> best = found.stream().min(PREFERENCE);
        List<Sighting> chosen = found.stream()
                .filter(sighting -> PREFERENCE.compare(sighting, best.orElseThrow()) == 0)
                .toList();
        chosen.stream()
                .map(Sighting::info)
                .min(Comparator.comparingLong(NamespaceInfo::sizeBytes))
                .ifPresent(smallest -> {
                    info = smallest;
                    sizeBytes = smallest.sizeBytes();
                });
        usable = chosen;
        for (int i = 0; i < queues.size(); i++) {
            int index = i;
            NamespaceQueue queue = queues.get(i);
            List<Route> routes =
                    chosen.stream().map(sighting -> sighting.route(index)).toList();
            queue.eventLoop().execute(() -> queue.reroute(routes, options.policy(), options.holdLimit()));
        }
    }

    private boolean hasOurFormat(NamespaceInfo other) {
        return other.isUsable() && other.blockBytes() == blockBytes;
    }

    /// Fails held I/O and all that follows with `status`, for good.
    public void fail(Status status, String reason) {
        if (failure == null) {
            failure = reason;
        }
        queues.forEach(queue -> queue.eventLoop().execute(() -> queue.failWith(status)));
    }

    /// Fails held I/O and all that follows. It does not flush, and does not wait for commands at a controller.
    @Override
    public void close() {
        if (session.forget(this)) {
            fail(Status.ABORTED_BY_HOST, "the namespace was closed");
        }
    }
}
