package io.weft.csi.engine;

import io.grpc.Server;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.weft.blockdev.holder.Deposits;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.rpc.UnixSockets;
import io.weft.csi.state.Closer;
import io.weft.csi.state.FolderLock;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.TimeUnit;

/// An engine behind its Unix socket. Closing it leaves the devices in place for the next one.
public final class EngineServer implements AutoCloseable {
    private static final long CALLS_FINISH_SECONDS = 3;

    private final Closer parts;
    private final Engine engine;

    private EngineServer(Closer parts, Engine engine) {
        this.parts = parts;
        this.engine = engine;
    }

    /// Restores the devices first, since their I/O is waiting, and returns once the socket takes calls.
    public static EngineServer start(Path socket, EngineOptions options, NodeKeyPair keyPair) throws IOException {
        var parts = new Closer();
        try {
            Path folder = Files.createDirectories(options.stateDir().resolve("engine"));
            Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx------"));
            // Having the lock proves that the last engine is dead, and answers no more requests.
            parts.add(FolderLock.take(folder, "engine"));
            EventLoops loops = parts.add(EventLoops.start("io", options.threads()));
            Deposits deposits = parts.add(
                    options.holder().isPresent()
                            ? Deposits.open(options.holder().get())
                            : Deposits.openWithOwnHolder(options.stateDir().resolve("holder.sock")));
            var outside = new Surroundings(
                    Platform.real(),
                    deposits,
                    Frontends.recoverable(deposits, loops),
                    new WriteLogs(parts.add(new HeldMemory(deposits, options.writeLogBytes()))),
                    new Records<>(folder, "volume", VolumeRecord.parser()),
                    new Records<>(folder, "session", SessionRecord.parser()),
                    subsystem -> Route.of(subsystem, keyPair));
            Engine engine = parts.add(new Engine(outside, options.frontend()));
            engine.restore();
            parts.add(listen(socket, engine));
            return new EngineServer(parts, engine);
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private static AutoCloseable listen(Path socket, Engine engine) throws IOException {
        Server server = UnixSockets.server(socket)
                .addService(new EngineService(engine))
                .build()
                .start();
        Files.setPosixFilePermissions(socket, PosixFilePermissions.fromString("rw-------"));
        return () -> {
            server.shutdown().awaitTermination(CALLS_FINISH_SECONDS, TimeUnit.SECONDS);
            server.shutdownNow();
        };
    }

    /// Adds the metrics of volumes and paths. The engine is ready only while its end would cost no device.
    public void monitorWith(Monitoring monitoring) {
        monitoring.readyWhen("holder", engine::isHeld);
        if (monitoring.registry() instanceof PrometheusMeterRegistry registry) {
            registry.getPrometheusRegistry().register(new EngineMetrics(engine::list, engine::isHeld));
        }
    }

    public boolean isInUse() {
        return !engine.list().isEmpty();
    }

    /// Whether a holder is there, and will stay until the next engine has come.
    public boolean canHandOver() {
        return engine.canHandOver();
    }

    @Override
    public void close() {
        parts.close();
    }
}
