package io.weft.blockdev.loop;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.PolledQueue;
import io.weft.blockdev.linux.RequestPool;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.MemorySegment;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Serves a FUSE connection on one event loop. Several queues share one descriptor rather than clones of it, because
/// the kernel fails the requests of a clone that closes.
final class FuseQueue extends PolledQueue {
    private static final Logger log = LoggerFactory.getLogger(FuseQueue.class);

    /// Reads and writes cannot take the last few, so `losetup` is answered while the backend holds all I/O.
    static final int REQUESTS = DeviceSpec.QUEUE_DEPTH + 4;

    /// After this many requests the loop turns to its sockets and its other devices.
    private static final int BATCH = 32;

    private final int fuse;
    private final FuseConnection connection;
    private final BlockBackend.Queue backend;

    private final @Nullable KeptRequests kept;
    private final RequestPool<FuseRequest> requests;

    private FuseQueue(FuseConnection connection, IoEventLoop loop, BlockBackend backend, @Nullable KeptRequests kept)
            throws IOException {
        super(loop, connection.descriptor());
        this.connection = connection;
        fuse = connection.descriptor().number();
        this.backend = backend.openQueue(loop);
        this.kept = kept;
        Function<MemorySegment, FuseRequest> maker = memory -> new FuseRequest(this, memory);
        requests = kept == null
                ? new RequestPool<>(loop, REQUESTS, FuseRequest.BYTES, maker)
                : new RequestPool<>(loop, kept.buffers(), FuseRequest.BYTES, maker);
    }

    /// Call it on `loop`. It starts on whatever an earlier server left unanswered in `kept`.
    static FuseQueue open(
            FuseConnection connection, IoEventLoop loop, BlockBackend backend, @Nullable KeptRequests kept)
            throws IOException {
        var queue = new FuseQueue(connection, loop, backend, kept);
        if (kept != null) {
            queue.requests.takeOver(FuseRequest::isAwaited).forEach(FuseRequest::dispatch);
        }
        return queue;
    }

    @Override
    protected void takeRequests() {
        for (int taken = 0; taken < BATCH; taken++) {
            FuseRequest request = requests.take();
            if (request == null) {
                pause();
                return;
            }
            long result = request.receive(fuse);
            if (result < 0) {
                requests.give(request);
                onReceiveError((int) -result);
                return;
            }
            request.dispatch();
        }
    }

    private void onReceiveError(int errno) {
        if (errno == Errno.ENODEV) {
            stop();
        } else if (errno != Errno.EAGAIN) {
            log.warn("cannot read a FUSE request: {}", Errno.describe(errno));
        }
    }

    DeviceSpec spec() {
        return connection.spec();
    }

    int maxPages() {
        return connection.maxPages();
    }

    void submit(FuseRequest request) {
        DeviceSpec spec = spec();
        if (PartialBlocks.includes(request, spec.blockSize())) {
            connection.partialBlocks().submit(request, this);
        } else {
            spec.admit(request, backend);
        }
    }

    /// For any thread, and for a request that the backend is just completing. A closed queue drops it.
    void submitSoon(BlockRequest request) {
        loop().execute(() -> {
            if (!isClosed()) {
                spec().admit(request, backend);
            }
        });
    }

    /// Returns the length or a negated error number.
    long send(long address, int length) {
        // After closing, the descriptor's number may be another file's.
        long result = isClosed() ? 0 : Syscall.WRITE.call(fuse, address, length);
        if (result < 0 && result != -Errno.ENOENT) {
            log.warn("cannot answer a FUSE request: {}", Errno.describe((int) -result));
        }
        return result;
    }

    void recycle(FuseRequest request) {
        requests.give(request);
        requestFreed();
    }

    @Override
    protected boolean isIdle() {
        return requests.isIdle();
    }

    @Override
    protected RequestPool<?> requests() {
        return requests;
    }

    @Override
    protected void onClose() {
        try {
            if (kept != null) {
                kept.handOver();
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
