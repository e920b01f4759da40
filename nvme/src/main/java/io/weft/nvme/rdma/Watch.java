package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/// A descriptor of rdma-core that an event loop polls beside its sockets. All of it runs on that loop.
final class Watch implements EpollIoHandle {
    /// A step of work that may fail.
    interface Step {
        void run() throws IOException;

        default void runOr(Consumer<IOException> onFailure) {
            try {
                run();
            } catch (IOException | RuntimeException e) {
                onFailure.accept(Futures.asIoException(e));
            }
        }
    }

    private final FileDescriptor descriptor;
    private final Step onReadable;
    private final Consumer<IOException> onFailure;
    private @Nullable IoRegistration registration;

    /// `onFailure` hears what `onReadable` throws, and of the end of the loop.
    Watch(int descriptor, Step onReadable, Consumer<IOException> onFailure) {
        this.descriptor = new FileDescriptor(descriptor);
        this.onReadable = onReadable;
        this.onFailure = onFailure;
    }

    void start(EventLoop loop) throws IOException {
        if (loop.isShuttingDown()) {
            throw stopped();
        }
        registration = Futures.await(((IoEventLoop) loop).register(this));
        registration.submit(EpollIoOps.EPOLLIN);
    }

    /// After this, the descriptor may be closed.
    void cancel() {
        if (registration != null) {
            registration.cancel();
            registration = null;
        }
    }

    @Override
    public FileDescriptor fd() {
        return descriptor;
    }

    @Override
    public void handle(IoRegistration source, IoEvent event) {
        if (registration != null) {
            onReadable.runOr(onFailure);
        }
    }

    @Override
    public void close() {
        onFailure.accept(stopped());
    }

    private static IOException stopped() {
        return new IOException("the event loop has stopped");
    }
}
