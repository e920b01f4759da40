package io.weft.blockdev.loop;

import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Await;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.IoFlusher;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Serves a FUSE connection on one event loop. Several queues share one descriptor rather than clones of it, because
/// the kernel fails the requests of a clone that closes.
final class FuseQueue implements EpollIoHandle {
    private static final Logger log = LoggerFactory.getLogger(FuseQueue.class);

    /// Reads and writes cannot take the last few, so `losetup` is answered while the backend holds all I/O.
    private static final int REQUESTS = DeviceSpec.QUEUE_DEPTH + 4;

    /// After this many requests the loop turns to its sockets and its other devices.
    private static final int BATCH = 32;

    private final FileDescriptor fuse;
    private final IoEventLoop loop;
    private final Supplier<DeviceSpec> spec;
    private final BlockBackend.Queue backend;
    private final Pages pages = new Pages((long) REQUESTS * FuseRequest.BYTES);

    /// A stack, so that a quiet device keeps using the same few buffers.
    private final FuseRequest[] free = new FuseRequest[REQUESTS];

    private int freeCount;
    private @Nullable IoRegistration registration;
    private boolean stopped;
    private boolean closed;
    private volatile boolean drained;

    private FuseQueue(int fuse, IoEventLoop loop, Supplier<DeviceSpec> spec, BlockBackend backend) throws IOException {
        this.fuse = new FileDescriptor(fuse);
        this.loop = loop;
        this.spec = spec;
        this.backend = backend.openQueue(loop);
        while (freeCount < REQUESTS) {
            free[freeCount] =
                    new FuseRequest(this, pages.slice((long) freeCount * FuseRequest.BYTES, FuseRequest.BYTES));
            freeCount++;
        }
    }

    static FuseQueue start(int fuse, IoEventLoop loop, Supplier<DeviceSpec> spec, BlockBackend backend)
            throws IOException {
        FuseQueue queue = Await.result(loop.submit(() -> new FuseQueue(fuse, loop, spec, backend)));
        IoRegistration registration = Await.result(loop.register(queue));
        Await.result(loop.submit(() -> {
            IoFlusher.markThisThread();
            queue.registration = registration;
            queue.poll(EpollIoOps.EPOLLIN);
        }));
        return queue;
    }

    @Override
    public FileDescriptor fd() {
        return fuse;
    }

    @Override
    public void handle(IoRegistration registration, IoEvent event) {
        for (int taken = 0; taken < BATCH && !stopped; taken++) {
            if (freeCount == 0) {
                poll(EpollIoOps.NONE);
                return;
            }
            FuseRequest request = free[freeCount - 1];
            long result = request.receive(fuse.intValue());
            if (result < 0) {
                onReceiveError((int) -result);
                return;
            }
            freeCount--;
            request.dispatch(spec.get(), backend);
        }
    }

    private void onReceiveError(int errno) {
        if (errno == Errno.ENODEV) {
            stopTaking();
        } else if (errno != Errno.EAGAIN) {
            log.warn("cannot read a FUSE request: {}", Errno.describe(errno));
        }
    }

    void send(long address, int length) {
        // After closing, the descriptor's number may be another file's.
        long result = closed ? 0 : Syscall.WRITE.call(fuse.intValue(), address, length);
        if (result < 0 && result != -Errno.ENOENT) {
            log.warn("cannot answer a FUSE request: {}", Errno.describe((int) -result));
        }
    }

    void recycle(FuseRequest request) {
        free[freeCount++] = request;
        if (stopped) {
            noteIfDrained();
        } else if (freeCount == 1) {
            poll(EpollIoOps.EPOLLIN);
        }
    }

    private void poll(EpollIoOps ops) {
        if (registration != null) {
            registration.submit(ops);
        }
    }

    /// Leaves new requests in the kernel, and goes on answering those in flight.
    void stop() throws IOException {
        Await.result(loop.submit(this::stopTaking));
    }

    /// Whether the queue has stopped and has answered everything that it took.
    boolean isDrained() {
        return drained;
    }

    /// Once this returns, the queue no longer uses the descriptor.
    void release() throws IOException {
        Await.result(loop.submit(this::close));
    }

    private void stopTaking() {
        stopped = true;
        if (registration != null) {
            registration.cancel();
            registration = null;
        }
        noteIfDrained();
    }

    private void noteIfDrained() {
        if (freeCount == REQUESTS && !drained) {
            pages.release();
            drained = !closed;
        }
    }

    @Override
    public void close() {
        stopTaking();
        closed = true;
    }
}
