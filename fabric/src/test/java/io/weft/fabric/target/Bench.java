package io.weft.fabric.target;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Random;

/// Targets and hosts on loopback, all closed after the test.
final class Bench implements AutoCloseable {
    static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    static final ConnectOptions ALPHA = host("alpha");
    static final ConnectOptions BETA = host("beta");
    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final int MIB = 1 << 20;

    final EventLoops loops = EventLoops.start("test", 2);
    private final Deque<AutoCloseable> opened = new ArrayDeque<>(List.of(loops));

    static ConnectOptions host(String name) {
        return ConnectOptions.of(HostIdentity.of(new Nqn("nqn.2026-01.com.example:" + name)), HostTls.DISABLED);
    }

    static TargetOptions options(Path directory) {
        return options(directory, ControllerTls.DISABLED, 0).allowAnyHost();
    }

    static TargetOptions options(Path directory, ControllerTls tls, int port) {
        return new TargetOptions(SUBSYSTEM, directory, tls).threads(1).listen(Endpoint.tcp("127.0.0.1", port));
    }

    static byte[] random(int length, long seed) {
        byte[] bytes = new byte[length];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    <T extends AutoCloseable> T own(T resource) {
        opened.push(resource);
        return resource;
    }

    Target target(TargetOptions options) throws IOException {
        return own(Target.start(options));
    }

    Controller controller(Target target, ConnectOptions host) throws IOException {
        return own(Controller.connect(target.endpoint(), SUBSYSTEM, host));
    }

    Session session(Target target, ConnectOptions host) throws IOException {
        return session(SessionOptions.of(target.endpoints(), host));
    }

    Session session(SessionOptions options) throws IOException {
        return own(Session.connect(loops.all(), SUBSYSTEM, options));
    }

    @Override
    public void close() throws Exception {
        while (!opened.isEmpty()) {
            opened.pop().close();
        }
    }
}
