package io.weft.blockdev.linux;

import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/// The life of a device's queue: a descriptor that the backend's own event loop polls, beside the backend's sockets. It
/// takes requests, then stops and drains, then closes. The static methods block; all else runs on the loop.
public abstract class PolledQueue implements EpollIoHandle {
    private final IoEventLoop loop;
    private final FileDescriptor descriptor;
    private @Nullable IoRegistration registration;
    private boolean paused;
    private boolean stopped;
    private boolean closed;
    private volatile boolean drained;

    protected PolledQueue(IoEventLoop loop, Descriptor descriptor) {
        this.loop = loop;
        this.descriptor = new FileDescriptor(descriptor.number());
    }

    /// Opens a queue on `loop`, adds it to `queues` and starts it.
    public static void start(IoEventLoop loop, List<PolledQueue> queues, Callable<PolledQueue> opener)
            throws IOException {
        PolledQueue queue = Await.result(loop.submit(opener));
        queues.add(queue);
        IoRegistration registration = Await.result(loop.register(queue));
        Await.result(loop.submit(() -> {
            IoFlusher.markThisThread();
            queue.registration = registration;
            queue.setPolling(true);
        }));
    }

    /// Leaves new requests in the kernel, and says whether those in flight were answered within `limit`.
    public static boolean drain(List<PolledQueue> queues, Duration limit) throws IOException {
        for (PolledQueue queue : queues) {
            Await.result(queue.loop.submit(queue::stop));
        }
        return Await.until(() -> queues.stream().allMatch(queue -> queue.drained), limit);
    }

    /// Once this returns, the queues use their descriptors no more, and what the backend completes is dropped.
    public static void close(List<PolledQueue> queues) throws IOException {
        for (PolledQueue queue : queues) {
            Await.result(queue.loop.submit(() -> queue.close()));
        }
    }

    /// The descriptor is readable.
    protected abstract void takeRequests();

    /// Whether everything that was taken has been answered.
    protected abstract boolean isIdle();

    protected abstract RequestPool<?> requests();

    protected void onClose() {}

    protected final IoEventLoop loop() {
        return loop;
    }

    protected final boolean isClosed() {
        return closed;
    }

    /// Leaves further requests in the kernel until [#requestFreed].
    protected final void pause() {
        paused = true;
        setPolling(false);
    }

    protected final void requestFreed() {
        if (paused) {
            paused = false;
            setPolling(true);
        }
        noteProgress();
    }

    private void setPolling(boolean polling) {
        if (registration != null) {
            // Given no event at all, Netty drops the descriptor from its set and cannot add it again.
            registration.submit(polling ? EpollIoOps.EPOLLIN : EpollIoOps.EPOLLERR);
        }
    }

    protected final void stop() {
        stopped = true;
        if (registration != null) {
            registration.cancel();
            registration = null;
        }
        noteProgress();
    }

    /// To be called whenever [#isIdle] may have come true.
    protected final void noteProgress() {
        if (stopped && isIdle()) {
            drained = true;
        }
        if (closed) {
            requests().release();
        }
    }

    @Override
    public final FileDescriptor fd() {
        return descriptor;
    }

    @Override
    public final void handle(IoRegistration registration, IoEvent event) {
        if (!stopped) {
            takeRequests();
        }
    }

    @Override
    public final void close() {
        if (!closed) {
            closed = true;
            stop();
            onClose();
        }
    }
}
