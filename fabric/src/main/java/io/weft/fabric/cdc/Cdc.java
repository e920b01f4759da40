package io.weft.fabric.cdc;

import io.weft.fabric.core.Server;
import io.weft.fabric.pull.Puller;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.StatusException;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A running Centralized Discovery controller.
public final class Cdc implements Closeable {
    private static final Logger log = LoggerFactory.getLogger(Cdc.class);
    private static final Duration MAX_EXPIRY_INTERVAL = Duration.ofSeconds(10);

    /// What has been started, the latest first, which is the order to stop it in.
    private final ArrayDeque<Closeable> parts = new ArrayDeque<>();

    private final Service service;
    private final Server server;

    /// Opens the state directory and listens. Every change that was ever acknowledged is in force on return.
    public static Cdc start(CdcOptions options) throws IOException {
        return new Cdc(options);
    }

    private Cdc(CdcOptions options) throws IOException {
        try {
            service = own(new Service(options, System::nanoTime));
            startExpiry(options.hostExpiry);
            server = new Server(1, options.tls, options.limits);
            own(server::close);
            KeySource keys = options.tls.mode() == TlsMode.DISABLED ? KeySource.of() : options.tls.keys();
            server.serve(new CdcSubsystem(service, keys));
            var puller = new Puller(
                    service.nqn(), options.pull, service.pulled(), host -> service.rankOf(host) != Session.Rank.HOST);
            own(puller::close);
            own(new AdminServer(options.stateDirectory, service, puller));
            for (Endpoint endpoint : options.listen) {
                server.listen(endpoint, puller);
            }
            puller.start(server.endpoints());
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    private <T extends Closeable> T own(T part) {
        parts.push(part);
        return part;
    }

    private void startExpiry(Duration hostExpiry) {
        long millis = Math.clamp(hostExpiry.toSeconds(), 1, MAX_EXPIRY_INTERVAL.toSeconds()) * 1000L;
        ScheduledExecutorService timer =
                Executors.newSingleThreadScheduledExecutor(Thread.ofVirtual().factory());
        own(timer::close);
        var _ = timer.scheduleWithFixedDelay(this::expire, millis, millis, TimeUnit.MILLISECONDS);
    }

    private void expire() {
        try {
            service.expire();
        } catch (StatusException | RuntimeException e) {
            log.warn("absent hosts stay registered for now: {}", e.getMessage());
        }
    }

    /// The discovery subsystem's unique name, which is made at the first start.
    public Nqn nqn() {
        return service.nqn();
    }

    public CdcStatistics statistics() {
        return service.statistics();
    }

    /// The ports, with the numbers that were chosen.
    public List<Endpoint> endpoints() {
        return server.endpoints();
    }

    /// The first port.
    public Endpoint endpoint() {
        return endpoints().getFirst();
    }

    @Override
    public synchronized void close() {
        while (!parts.isEmpty()) {
            try {
                parts.pop().close();
            } catch (IOException e) {
                log.warn("while stopping: {}", e.getMessage());
            }
        }
    }
}
