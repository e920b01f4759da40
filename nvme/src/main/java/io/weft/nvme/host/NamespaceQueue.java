package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.host.internal.WriteLog;
import io.weft.nvme.wire.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// One event loop's door to a namespace. It splits requests to the target's limits, picks a path for each piece,
/// retries what may be retried, and holds I/O while there is no path. Everything here runs on that loop.
public final class NamespaceQueue {
    /// With a delay that doubles from the first, these span about five seconds.
    private static final int MAX_RETRIES = 10;

    private static final long FIRST_RETRY_MILLIS = 5;
    private static final long PATH_RETRY_MILLIS = 50;

    final Namespace namespace;

    private final WriteLog log;
    private final EventLoop loop;
    private final int blockShift;

    private final ArrayDeque<Piece> spare = new ArrayDeque<>();
    private final ArrayDeque<Piece> held = new ArrayDeque<>();
    private final Set<Piece> waiting = new LinkedHashSet<>();

    private Route[] routes = {};
    private PathPolicy policy = PathPolicy.ROUND_ROBIN;
    private boolean zeroesByDeallocating;
    private int turn;
    private int atControllers;
    private @Nullable CompletableFuture<Void> drained;
    private @Nullable Future<?> holdTimer;
    private boolean holdExpired;

    /// Once set, every request ends with it.
    private @Nullable Status verdict;

    NamespaceQueue(Namespace namespace, WriteLog log, EventLoop loop, int blockBytes) {
        this.namespace = namespace;
        this.log = log;
        this.loop = loop;
        blockShift = Integer.numberOfTrailingZeros(blockBytes);
    }

    public EventLoop eventLoop() {
        return loop;
    }

    public void submit(IoRequest request) {
        Status refusal = check(request);
        if (!refusal.isSuccess() || (request.length == 0 && request.kind != Kind.FLUSH)) {
            request.completed(refusal);
            return;
        }
        if (request.space != IoRequest.Space.ANY && !zeroesByDeallocating) {
            new Hole(this, request).start();
            return;
        }
        // A flush makes room. And should the write stay out of the log, none that it replaces is left in there.
        request.makingRoom = !tryToLog(request) && log.hasUnflushedWrites();
        start(request);
    }

    /// False if the log should keep the request, and cannot.
    private boolean tryToLog(IoRequest request) {
        request.entry = WriteLog.NO_ENTRY;
        if (!request.kind.changesData() || !log.keepsData() || !namespace.isCached() || verdict != null) {
            return true;
        }
        request.entry =
                log.append(request.kind.content(), request.offset, request.length, request.data, request.dataIndex);
        return request.entry != WriteLog.NO_ENTRY;
    }

    private void start(IoRequest request) {
        request.status = Status.SUCCESS;
        request.piecesLeft = 0;
        request.landed = false;
        if (request.kind == Kind.FLUSH || request.makingRoom) {
            flush(request);
        } else {
            dispatch(piece().cover(request, request.kind, request.offset, request.length));
        }
    }

    private void flush(IoRequest request) {
        request.writesCovered = log.count();
        dispatch(piece().cover(request, Kind.FLUSH, 0, 0));
    }

    private Status check(IoRequest request) {
        if (((request.offset | request.length) & ((1L << blockShift) - 1)) != 0) {
            return Status.INVALID_FIELD;
        }
        if (request.kind.carriesData()
                && (request.dataIndex < 0 || request.dataIndex + request.length > request.data.capacity())) {
            return Status.DATA_SGL_LENGTH_INVALID;
        }
        if ((request.offset | request.length) < 0 || request.length > namespace.sizeBytes() - request.offset) {
            return Status.LBA_OUT_OF_RANGE;
        }
        return request.kind.changesData() && namespace.isReadOnly() ? Status.WRITE_PROTECTED : Status.SUCCESS;
    }

    private Piece piece() {
        return spare.isEmpty() ? new Piece(this) : spare.pop();
    }

    /// Data moves in pieces side by side. A range can be as large as the namespace, so one piece walks along it.
    private void dispatch(Piece first) {
        Piece piece = first;
        while (piece != null) {
            if (verdict != null) {
                finish(piece, verdict);
                return;
            }
            Route route = choose();
            if (route == null) {
                hold(piece);
                return;
            }
            Kind kind = piece.kind;
            long limit = route.connection().maxBytes(kind, blockShift);
            if (limit == 0 && kind != Kind.FLUSH) {
                finish(piece, Status.INVALID_OPCODE);
                return;
            }
            Piece rest = null;
            if (piece.length > limit && kind.carriesData()) {
                rest = piece().cover(piece.request(), kind, piece.offset + limit, piece.length - limit);
                piece.length = limit;
            }
            atControllers++;
            piece.send(route, Math.min(piece.length, limit), blockShift);
            piece = rest;
        }
    }

    private @Nullable Route choose() {
        Route best = null;
        int first = turn + 1 < routes.length ? turn + 1 : 0;
        for (int i = 0; i < routes.length; i++) {
            int index = first + i < routes.length ? first + i : first + i - routes.length;
            Route route = routes[index];
            if (route.queue().isWorking()
                    && (best == null || route.queue().load() < best.queue().load())) {
                best = route;
                turn = index;
                if (policy == PathPolicy.ROUND_ROBIN) {
                    break;
                }
            }
        }
        return best;
    }

    private void hold(Piece piece) {
        if (holdExpired) {
            finish(piece, Status.HOST_PATH_ERROR);
        } else {
            held.add(piece);
        }
    }

    void completed(Piece piece, Status status) {
        if (status.isSuccess() || isNeedlessFlush(piece, status)) {
            succeeded(piece);
        } else {
            failed(piece, status);
        }
        returned();
    }

    /// Linux sends no Flush to a controller without a cache, so such a one may lack the command.
    private boolean isNeedlessFlush(Piece piece, Status status) {
        return piece.kind == Kind.FLUSH && status.is(Status.INVALID_OPCODE) && !namespace.isCached();
    }

    private void succeeded(Piece piece) {
        IoRequest request = piece.request();
        if (!request.landed) {
            request.landed = true;
            request.landedIn = namespace.era.get();
        }
        piece.offset += piece.commandBytes;
        piece.length -= piece.commandBytes;
        if (piece.length > 0) {
            dispatch(piece);
        } else if (piece.kind == Kind.FLUSH && !log.flushed(request.writesCovered)) {
            retry(piece, PATH_RETRY_MILLIS);
        } else {
            finish(piece, Status.SUCCESS);
        }
    }

    private void failed(Piece piece, Status status) {
        // So nvmet with buffered_io answers a transfer that is partly in its cache, and says not to try again.
        boolean retriable = !status.doNotRetry() || status.is(Status.INTERNAL_ERROR);
        if (Connection.showsStaleView(status)) {
            // If the scan drops the route, the piece is held.
            piece.route().connection().requestRescan();
            if (status.isPathRelated()) {
                retry(piece, PATH_RETRY_MILLIS);
                return;
            }
            retriable = true;
            if (log.keepsData()) {
                namespace.doubt();
            }
        } else if (status.is(Status.RESERVATION_CONFLICT)) {
            Connection refuser = piece.route().connection();
            if (!namespace.leftovers.explainConflictOn(refuser)) {
                namespace.refused();
            } else if (verdict == null && piece.failures++ < MAX_RETRIES) {
                await(namespace.leftovers.remove(refuser), piece);
                return;
            }
            retriable = false;
        } else if (piece.kind == Kind.FLUSH && comesFromStorage(status)) {
            // Linux drops what it could not write, and reports that once. A second flush alone would succeed.
            retriable = log.keepsData();
            if (retriable) {
                log.distrust(true);
                namespace.doubt();
            }
        }
        if (retriable && piece.failures < MAX_RETRIES) {
            retry(piece, FIRST_RETRY_MILLIS << piece.failures++);
        } else {
            finish(piece, status);
        }
    }

    private static boolean comesFromStorage(Status status) {
        return status.is(Status.INTERNAL_ERROR)
                || status.is(Status.CAPACITY_EXCEEDED)
                || status.code() >>> 8 == Status.WRITE_FAULT.code() >>> 8;
    }

    private void returned() {
        if (--atControllers == 0 && drained != null) {
            CompletableFuture<Void> done = drained;
            drained = null;
            done.complete(null);
        }
    }

    /// Completes once no command is at a controller. It may be called from anywhere.
    CompletableFuture<Void> drain() {
        var done = new CompletableFuture<Void>();
        loop.execute(() -> {
            drained = done;
            atControllers++;
            returned();
        });
        return done;
    }

    private void retry(Piece piece, long delayMillis) {
        loop.schedule(() -> dispatch(piece), delayMillis, TimeUnit.MILLISECONDS);
    }

    /// A write that its controller might still execute waits until it cannot. Sent again sooner, and
    /// acknowledged, it could be followed by newer data, which the first attempt would then overwrite.
    void lost(Piece piece, boolean sent) {
        if (!sent || !piece.kind.changesData() || verdict != null) {
            dispatch(piece);
        } else {
            await(piece.route().connection().released, piece);
        }
        returned();
    }

    private void await(CompletableFuture<Void> event, Piece piece) {
        waiting.add(piece);
        event.thenRunAsync(
                () -> {
                    if (waiting.remove(piece)) {
                        dispatch(piece);
                    }
                },
                loop);
    }

    private void finish(Piece piece, Status status) {
        IoRequest request = piece.request();
        boolean flushed = piece.kind == Kind.FLUSH;
        spare.push(piece);
        if (request.status.isSuccess()) {
            request.status = status;
        }
        if (--request.piecesLeft > 0) {
            return;
        }
        if (request.status.isSuccess() && request.makingRoom) {
            request.makingRoom = false;
            tryToLog(request);
            start(request);
        } else if (!request.status.isSuccess() || request.kind == Kind.DEALLOCATE || !request.kind.changesData()) {
            end(request);
        } else if (request.landedIn != namespace.era.get()) {
            // A part of it landed in a cache that may be gone, and a check restores only what was acknowledged.
            start(request);
        } else if (flushed) {
            end(request);
        } else {
            written(request);
        }
    }

    /// A write that must be durable, or whose loss could be neither made good nor noticed, is flushed before it ends.
    private void written(IoRequest request) {
        boolean kept = request.entry != WriteLog.NO_ENTRY;
        boolean durable = request.kind == Kind.WRITE && request.option;
        boolean flushFirst = (durable && namespace.isCached()) || (!kept && namespace.writesThrough());
        boolean filling = (kept || !flushFirst) && log.acknowledged(request.entry);
        request.entry = WriteLog.NO_ENTRY;
        if (flushFirst) {
            flush(request);
            return;
        }
        if (filling) {
            namespace.flushInBackground();
        }
        end(request);
    }

    private void end(IoRequest request) {
        if (request.entry != WriteLog.NO_ENTRY) {
            log.unacknowledged(request.entry);
        }
        request.completed(request.status);
    }

    void reroute(List<Route> next, PathPolicy nextPolicy, Duration holdLimit) {
        routes = next.toArray(Route[]::new);
        policy = nextPolicy;
        if (routes.length > 0) {
            zeroesByDeallocating = next.stream().allMatch(Route::zeroesByDeallocating);
        }
        if (holdTimer != null && (routes.length > 0 || holdLimit.isZero())) {
            holdTimer.cancel(false);
            holdTimer = null;
            holdExpired = false;
        } else if (holdTimer == null && routes.length == 0 && !holdLimit.isZero()) {
            holdTimer = loop.schedule(this::expireHold, holdLimit.toMillis(), TimeUnit.MILLISECONDS);
        }
        releaseHeld();
    }

    private void expireHold() {
        holdExpired = true;
        releaseHeld();
    }

    /// Fails what waits and all that follows. Commands at a controller end as they will.
    void failWith(Status status) {
        if (verdict == null) {
            verdict = status;
        }
        held.addAll(waiting);
        waiting.clear();
        releaseHeld();
    }

    private void releaseHeld() {
        for (int count = held.size(); count > 0; count--) {
            dispatch(held.remove());
        }
    }
}
