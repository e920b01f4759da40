package io.weft.nvme.host.internal;

import io.netty.channel.EventLoop;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.security.SecureRandom;
import java.util.random.RandomGenerator;

/// The machine's clock, virtual threads, and sockets.
final class RealPlatform implements Platform {
    static final Platform INSTANCE = new RealPlatform();

    private final RandomGenerator random = new SecureRandom();

    @Override
    public long nanoTime() {
        return System.nanoTime();
    }

    @Override
    public RandomGenerator random() {
        return random;
    }

    @Override
    public EventLoop controlLoop() {
        return EventLoops.control();
    }

    @Override
    public Thread start(String name, Runnable work) {
        return Thread.ofVirtual().name(name).start(work);
    }

    @Override
    public HostLink dial(TcpDialer dialer, EventLoop loop) throws IOException {
        return dialer.dial(loop);
    }
}
