package io.weft.fabric.cdc;

import io.weft.nvme.Nqn;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/// A fresh [Service] for each test, with a clock that the test moves.
abstract class ServiceFixture {
    @TempDir
    Path directory;

    Service service;
    Peer manager;

    private long nanos;

    @BeforeEach
    void start() throws IOException {
        open(Names.options(directory));
    }

    private void open(CdcOptions options) throws IOException {
        service = new Service(options, () -> nanos);
        manager = connect(Names.MANAGER);
    }

    @AfterEach
    void stop() throws IOException {
        service.close();
    }

    void restart(UnaryOperator<CdcOptions> change) throws IOException {
        stop();
        open(change.apply(Names.options(directory)));
    }

    Peer connect(Nqn nqn) {
        return new Peer(service, nqn);
    }

    void pass(Duration time) {
        nanos += time.toNanos();
    }
}
