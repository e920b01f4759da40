package io.weft.csi.host;

import io.grpc.StatusRuntimeException;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Way;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The persistent connection to one CDC, through rotations of its key.
///
/// A connect tries the generations from newest to oldest. While an older one is in use the newest is tried on the
/// side, and the connection is replaced only once that works.
final class Feed implements DiscoveryWatcher.Listener, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Feed.class);
    private static final Duration BETWEEN_TRIALS = Duration.ofSeconds(2);

    private final Host host;
    private final Endpoint endpoint;
    private final Runnable onChange;
    private final Semaphore trial = new Semaphore(1);
    private final DiscoveryWatcher watcher;

    private volatile DiscoveryController resource;
    private volatile @Nullable Way connectedWith;
    private volatile String trouble = "no answer yet";

    // Only the watcher's thread uses these two.
    private @Nullable Way dialled;
    private int failedDials;

    Feed(Host host, DiscoveryController resource, Endpoint endpoint, Runnable onChange) {
        this.host = host;
        this.resource = resource;
        this.endpoint = endpoint;
        this.onChange = onChange;
        watcher = DiscoveryWatcher.startAsHost(
                endpoint, this::nextDial, host.self().name(), this);
    }

    DiscoveryWatcher watcher() {
        return watcher;
    }

    /// Why there is no log.
    String trouble() {
        return trouble;
    }

    Optional<KeyUse> keyInUse() {
        return Optional.ofNullable(connectedWith)
                .map(Way::generation)
                .filter(OptionalLong::isPresent)
                .map(generation -> new KeyUse(resource.ref(), generation.getAsLong()));
    }

    /// Takes the resource as it is now, and moves towards its newest key. It does not block.
    void tend(DiscoveryController current) {
        resource = current;
        Way inUse = connectedWith;
        try {
            Way preferred = choice(0);
            if (inUse != null && !inUse.equals(preferred) && trial.tryAcquire()) {
                Thread.startVirtualThread(() -> moveTo(preferred));
            }
        } catch (StatusRuntimeException e) {
            log.debug("Keeping the connection to {} as it is: {}", endpoint, Calls.describe(e));
        }
    }

    private void moveTo(Way preferred) {
        try {
            try {
                DiscoveryClient.connect(endpoint, preferred.options()).close();
                watcher.reconnect();
            } catch (IOException e) {
                log.debug("{} does not take the newest key yet: {}", endpoint, Calls.describe(e));
                Thread.sleep(BETWEEN_TRIALS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            trial.release();
        }
    }

    private ConnectOptions nextDial() {
        Way next = choice(failedDials);
        dialled = next;
        return next.options();
    }

    private Way choice(int rank) {
        List<Way> ways = host.ways(resource);
        return ways.get(Math.floorMod(rank, ways.size()));
    }

    @Override
    public void connected(DiscoveryClient client) {
        connectedWith = dialled;
        failedDials = 0;
    }

    @Override
    public void changed(List<DiscoveryEntry> entries) {
        onChange.run();
    }

    @Override
    public void lost(IOException cause) {
        if (connectedWith == null) {
            failedDials++;
        }
        connectedWith = null;
        trouble = Calls.describe(cause.getCause() instanceof StatusRuntimeException noKey ? noKey : cause);
    }

    @Override
    public void close() {
        watcher.close();
    }
}
