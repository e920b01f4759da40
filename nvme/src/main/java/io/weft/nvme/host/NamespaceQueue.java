package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.wire.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/// One event loop's door to a namespace. It splits requests to the target's limits, picks a path for each piece,
/// retries what may be retried, and holds I/O while there is no path. Everything here runs on that loop.
public final class NamespaceQueue {
    /// With a delay that doubles from the first, these span about five seconds.
    private static final int MAX_RETRIES = 10;

    private static final long FIRST_RETRY_MILLIS = 5;
    private static final long PATH_RETRY_MILLIS = 50;

    /// Acknowledged writes that only a flush makes durable. Other loops read it.
    final AtomicLong cachedWrites = new AtomicLong();

    private final Namespace namespace;
    private final EventLoop loop;
    private final int blockShift;

    private final ArrayDeque<Piece> spare = new ArrayDeque<>();
    private final ArrayDeque<Piece> held = new ArrayDeque<>();
    private final Set<Piece> inDoubt = new HashSet<>();

    private Route[] routes = {};
    private PathPolicy policy = PathPolicy.ROUND_ROBIN;
    private int turn;
    private @Nullable Future<?> holdTimer;
    private boolean holdExpired;

    /// Once set, every request ends with it.
    private @Nullable Status verdict;

    NamespaceQueue(Namespace namespace, EventLoop loop, int blockBytes) {
        this.namespace = namespace;
        this.loop = loop;
        blockShift = Integer.numberOfTrailingZeros(blockBytes);
    }

    public EventLoop eventLoop() {
        return loop;
    }

    int placementHandle() {
        return namespace.placementHandle;
    }

    public void submit(IoRequest request) {
        Status refusal = check(request);
        if (!refusal.isSuccess() || (request.length == 0 && request.kind != Kind.FLUSH)) {
            request.completed(refusal);
            return;
        }
        if (request.kind == Kind.FLUSH) {
            request.writesCovered = namespace.cachedWrites();
        }
        request.status = Status.SUCCESS;
        request.piecesLeft = 0;
        dispatch(piece().cover(request, request.offset, request.length));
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
            Kind kind = piece.request().kind;
            long limit = route.connection().maxBytes(kind, blockShift);
            if (limit == 0 && kind != Kind.FLUSH) {
                finish(piece, Status.INVALID_OPCODE);
                return;
            }
            Piece rest = null;
            if (piece.length > limit && kind.carriesData()) {
                rest = piece().cover(piece.request(), piece.offset + limit, piece.length - limit);
                piece.length = limit;
            }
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
        if (status.isSuccess()) {
            piece.offset += piece.commandBytes;
            piece.length -= piece.commandBytes;
            if (piece.length == 0) {
                finish(piece, status);
            } else {
                dispatch(piece);
            }
            return;
        }
        // Either says that our picture of this controller is stale. If a rescan drops the route, the piece is held.
        boolean stale = status.isPathRelated() || status.is(Status.INVALID_NAMESPACE);
        if (stale) {
            piece.route().connection().requestRescan();
        }
        if (status.isPathRelated()) {
            retry(piece, PATH_RETRY_MILLIS);
        } else if (status.is(Status.RESERVATION_CONFLICT)) {
            namespace.reservationConflict();
            finish(piece, status);
        } else if ((stale || !status.doNotRetry()) && piece.failures < MAX_RETRIES) {
            retry(piece, FIRST_RETRY_MILLIS << piece.failures++);
        } else {
            finish(piece, status);
        }
    }

    private void retry(Piece piece, long delayMillis) {
        loop.schedule(() -> dispatch(piece), delayMillis, TimeUnit.MILLISECONDS);
    }

    /// A write that its controller might still execute waits until it cannot. Sent again sooner, and
    /// acknowledged, it could be followed by newer data, which the first attempt would then overwrite.
    void lost(Piece piece, boolean sent) {
        if (!sent || !piece.request().kind.changesData() || verdict != null) {
            dispatch(piece);
            return;
        }
        inDoubt.add(piece);
        piece.route()
                .connection()
                .stopped
                .thenRunAsync(
                        () -> {
                            if (inDoubt.remove(piece)) {
                                dispatch(piece);
                            }
                        },
                        loop);
    }

    private void finish(Piece piece, Status status) {
        IoRequest request = piece.request();
        spare.push(piece);
        if (request.status.isSuccess()) {
            request.status = status;
        }
        if (--request.piecesLeft > 0) {
            return;
        }
        if (request.status.isSuccess()) {
            trackCache(request);
        }
        request.completed(request.status);
    }

    private void trackCache(IoRequest request) {
        if (request.kind == Kind.FLUSH) {
            namespace.flushed(request.writesCovered);
        } else if (request.kind == Kind.WRITE_ZEROES || (request.kind == Kind.WRITE && !request.option)) {
            cachedWrites.setRelease(cachedWrites.getPlain() + 1);
        }
    }

    void reroute(List<Route> next, PathPolicy nextPolicy, Duration holdLimit) {
        routes = next.toArray(Route[]::new);
        policy = nextPolicy;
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
        held.addAll(inDoubt);
        inDoubt.clear();
        releaseHeld();
    }

    private void releaseHeld() {
        for (int count = held.size(); count > 0; count--) {
            dispatch(held.remove());
        }
    }
}
