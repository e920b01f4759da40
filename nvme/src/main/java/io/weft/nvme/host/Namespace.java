package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.host.Tenure.Standing;
import io.weft.nvme.host.internal.Custodian;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.host.internal.WriteLog;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.DataPlacement;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/// A namespace in use. It is known by its UUID or NGUID alone: I/O goes only through controllers that have shown,
/// since they connected, a namespace of that identity and block size, under whatever NSID.
public final class Namespace implements AutoCloseable {
    /// How long a blocking call waits for routes that are on their way.
    static final Duration PATIENCE = Duration.ofSeconds(30);

    private static final int NOT_PLACED = -1;

    final Custodian custodian;
    final WriteLog log;
    final Leftovers leftovers;

    /// Counts the occasions on which the target may have lost its cache. What landed before one is not to be relied on.
    final AtomicInteger era = new AtomicInteger();

    volatile Standing standing = Standing.HELD;

    private final Platform platform;
    private final Mailbox mailbox;
    private final Paths paths;
    private final UUID id;
    private final int blockBytes;
    private final boolean readOnly;
    private final List<NamespaceQueue> queues;
    private final AtomicBoolean flushing = new AtomicBoolean();
    private final AtomicBoolean reserved;
    private volatile NamespaceInfo info;
    private volatile long sizeBytes;
    private volatile List<NamespaceView> usable = List.of();
    private volatile @Nullable String failure;
    private volatile int placementHandle = NOT_PLACED;
    private volatile boolean cached;
    private volatile boolean writesThrough;

    Namespace(
            Platform platform,
            Mailbox mailbox,
            Paths paths,
            UUID id,
            NamespaceInfo info,
            boolean readOnly,
            Custodian custodian,
            List<EventLoop> loops) {
        this.platform = platform;
        this.mailbox = mailbox;
        this.paths = paths;
        this.id = id;
        this.info = info;
        this.readOnly = readOnly || info.details().isWriteProtected();
        this.custodian = custodian;
        log = custodian.log();
        leftovers = new Leftovers(platform, new Errands(platform, mailbox), this);
        cached = log.hasUnflushedWrites();
        reserved = new AtomicBoolean(custodian.past().reserved());
        blockBytes = info.blockBytes();
        sizeBytes = info.sizeBytes();
        queues = loops.stream()
                .map(loop -> new NamespaceQueue(this, log, loop, blockBytes))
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
        return new BlockingIo(platform, queues.getFirst(), timeout);
    }

    public Fence fence() {
        return new Fence(platform, this::awaitRoutes, PATIENCE, this::info, hostId());
    }

    Fence fence(NamespaceView via) {
        return Fence.through(via, platform, hostId());
    }

    private UUID hostId() {
        return paths.ways().getFirst().host().id();
    }

    /// Ties all further I/O to a reservation that this host has seized, in this process or an earlier one. It does not
    /// wait for the target.
    public Tenure beginTenure() {
        if (!reserved.getAndSet(true)) {
            mailbox.tell(this, admission -> admission.reserved(true));
        }
        return new Tenure(this);
    }

    /// The same for a reservation that was seized just now: it returns once I/O can flow.
    public Tenure confirmTenure() throws IOException {
        Tenure begun = beginTenure();
        anyPath();
        return begun;
    }

    void endTenure() {
        reserved.set(false);
        mailbox.tell(this, admission -> admission.reserved(false));
    }

    /// The target has refused a command because of a reservation.
    void refused() {
        mailbox.tell(this, Admission::refused);
    }

    /// The target's answer suggests that it has lost its cache.
    void doubt() {
        era.incrementAndGet();
        mailbox.tell(this, Admission::doubt);
    }

    /// Runs one I/O command on this namespace and waits for it, with no retry. `data` is sent or filled.
    public Reply execute(Command command, byte[] data) throws IOException {
        return anyPath().execute(command, data);
    }

    /// Returns once it has routes, or has none coming.
    Namespace settled() throws IOException {
        mailbox.await(state -> !state.isAboutToRoute(this), PATIENCE);
        return this;
    }

    private NamespaceView anyPath() throws IOException {
        return awaitRoutes().getFirst();
    }

    /// At least one.
    private List<NamespaceView> awaitRoutes() throws IOException {
        paths.awaitTransition(id);
        List<NamespaceView> views = settled().usable;
        if (views.isEmpty()) {
            throw new IOException(problem().orElse("no path"));
        }
        return views;
    }

    /// The handles of Flexible Data Placement that writes may name. Empty unless the directive is enabled.
    public List<Integer> placementHandles() throws IOException {
        return Placement.handles(anyPath());
    }

    /// Tags every later write with one of the [#placementHandles].
    public void placeWrites(int handle) {
        placementHandle = handle;
    }

    Command placed(Command write) {
        int handle = placementHandle;
        if (handle != NOT_PLACED) {
            DataPlacement.place(write, handle);
        }
        return write;
    }

    /// Takes on the writes that an earlier process may have left unflushed, and flushes them once a path is up.
    public void inheritWrites() {
        log.acknowledged(WriteLog.NO_ENTRY);
        flushInBackground();
    }

    /// After a failure the writes still count as unflushed.
    void flushInBackground() {
        if (!flushing.get() && !flushing.getAndSet(true)) {
            NamespaceQueue queue = queues.getFirst();
            var request = new IoRequest() {
                @Override
                protected void completed(Status status) {
                    flushing.set(false);
                }
            };
            queue.eventLoop().execute(() -> queue.submit(request.flush()));
        }
    }

    /// Why I/O is held or failing, if it is.
    public Optional<String> problem() {
        if (failure != null || !usable.isEmpty()) {
            return Optional.ofNullable(failure);
        }
        return Optional.of(paths.isConnected() ? mailbox.ask(state -> state.obstacle(this)) : paths.whyDisconnected());
    }

    /// Whether all I/O fails, for good.
    public boolean hasFailed() {
        return failure != null;
    }

    /// Whether it has acknowledged writes that no flush has covered.
    public boolean hasUnflushedWrites() {
        return log.hasUnflushedWrites();
    }

    /// Whether any controller that has carried its I/O has a volatile write cache.
    boolean isCached() {
        return cached;
    }

    /// Whether a write that the log has not kept must be flushed before it is acknowledged.
    boolean writesThrough() {
        return writesThrough;
    }

    List<NamespaceView> routes() {
        return usable;
    }

    void reroute(List<NamespaceView> views) {
        views.stream()
                .map(NamespaceView::info)
                .min(Comparator.comparingLong(NamespaceInfo::sizeBytes))
                .ifPresent(smallest -> {
                    info = smallest;
                    sizeBytes = smallest.sizeBytes();
                });
        List<Connection> connections =
                views.stream().map(NamespaceView::connection).toList();
        cached = cached || connections.stream().anyMatch(Connection::hasCache);
        if (!views.isEmpty()) {
            writesThrough = log.keepsData()
                    ? cached
                    : log.guardsSharedWrites() && connections.stream().anyMatch(Connection::hidesCacheLoss);
        }
        usable = views;
        SessionOptions options = paths.options();
        for (int i = 0; i < queues.size(); i++) {
            int index = i;
            NamespaceQueue queue = queues.get(i);
            List<Route> routes = views.stream().map(view -> view.route(index)).toList();
            queue.eventLoop().execute(() -> queue.reroute(routes, options.policy(), options.holdLimit()));
        }
    }

    /// For a namespace without routes: completes once none of its commands is at a controller.
    CompletableFuture<Void> drain() {
        return CompletableFuture.allOf(
                        queues.stream().map(NamespaceQueue::drain).toArray(CompletableFuture[]::new))
                .thenRun(era::incrementAndGet);
    }

    /// Fails held I/O and all that follows with `status`, for good.
    public void fail(Status status, String reason) {
        if (failure == null) {
            if (status.is(Status.RESERVATION_CONFLICT)) {
                standing = Standing.LOST;
            }
            failure = reason;
        }
        queues.forEach(queue -> queue.eventLoop().execute(() -> queue.failWith(status)));
        mailbox.tell(this, Admission::end);
    }

    /// Fails held I/O and all that follows. It does not flush, and does not wait for commands at a controller.
    @Override
    public void close() {
        if (mailbox.ask(state -> state.of(this)).isPresent()) {
            fail(Status.ABORTED_BY_HOST, "the namespace was closed");
            mailbox.tell(state -> state.closed(this));
        }
    }
}
