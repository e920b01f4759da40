package io.weft.e2e.speed;

import io.weft.e2e.Running;
import java.util.function.Supplier;

/// A target that is stopped except on its turn, since one that polls would take the core from the others.
final class Server implements AutoCloseable {
    final int port;
    final boolean tls;
    private final Running process;

    Server(Running process, int port, boolean tls) {
        this.process = process;
        this.port = port;
        this.tls = tls;
        process.signal("STOP");
    }

    <T> T during(Supplier<T> turn) {
        process.signal("CONT");
        try {
            return turn.get();
        } finally {
            process.requireAlive();
            process.signal("STOP");
        }
    }

    @Override
    public void close() {
        if (process.isAlive()) {
            process.kill();
        }
    }
}
