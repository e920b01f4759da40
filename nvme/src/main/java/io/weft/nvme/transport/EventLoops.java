package io.weft.nvme.transport;

import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.StreamSupport;

/// A fixed set of epoll threads. Sockets and block front ends register with the same loop, so one thread owns an I/O.
public final class EventLoops implements AutoCloseable {
    private final EventLoopGroup group;

    private EventLoops(EventLoopGroup group) {
        this.group = group;
    }

    public static EventLoops start(String name, int threads) {
        return new EventLoops(new MultiThreadIoEventLoopGroup(
                threads,
                new DefaultThreadFactory(name, true),
                EpollIoHandler.newFactory(0, () -> new ShortSpin(System::nanoTime))));
    }

    /// One loop for the whole process, for admin queues. I/O never runs on it, so it cannot starve keep-alives.
    public static EventLoop control() {
        return Control.LOOPS.next();
    }

    public List<EventLoop> all() {
        return StreamSupport.stream(group.spliterator(), false)
                .map(EventLoop.class::cast)
                .toList();
    }

    /// Each loop in turn.
    public EventLoop next() {
        return group.next();
    }

    public EventLoopGroup group() {
        return group;
    }

    @Override
    public void close() {
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).awaitUninterruptibly(10, TimeUnit.SECONDS);
    }

    private static final class Control {
        static final EventLoops LOOPS = start("control", 1);
    }
}
