package io.weft.csi.host;

import io.grpc.StatusRuntimeException;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.Tls;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.host.ConnectOptions;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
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

    private record Security(Tls settings, Optional<SealedKey> key) {}

    private final Host host;
    private final Endpoint endpoint;
    private final Runnable onChange;
    private final Semaphore trial = new Semaphore(1);
    private final DiscoveryWatcher watcher;

    private volatile DiscoveryController resource;
    private volatile @Nullable Security connectedWith;
    private volatile boolean secure;
    private volatile String trouble = "no answer yet";

    // Only the watcher's thread uses these two.
    private @Nullable Security dialled;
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
                .filter(_ -> secure)
                .flatMap(Security::key)
                .map(key -> new KeyUse(key.owner(), key.generation()));
    }

    /// Takes the resource as it is now, and moves towards its newest key. It does not block.
    void tend(DiscoveryController current) {
        resource = current;
        Security inUse = connectedWith;
        try {
            Security preferred = choice(0);
            if (inUse != null && !inUse.equals(preferred) && trial.tryAcquire()) {
                Thread.startVirtualThread(() -> moveTo(preferred));
            }
        } catch (StatusRuntimeException e) {
            log.debug("Keeping the connection to {} as it is: {}", endpoint, Calls.describe(e));
        }
    }

    private void moveTo(Security preferred) {
        try {
            try {
                DiscoveryClient.connect(endpoint, options(preferred)).close();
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
        Security next = choice(failedDials);
        dialled = next;
        return options(next);
    }

    private Security choice(int age) {
        DiscoveryController current = resource;
        List<SealedKey> keys = host.sealedKeys(current);
        return new Security(
                current.tls(),
                keys.isEmpty() ? Optional.empty() : Optional.of(keys.get(Math.floorMod(age, keys.size()))));
    }

    private ConnectOptions options(Security security) {
        var keys = security.key().map(host::open).stream().toList();
        return ConnectOptions.of(host.self().identity(), security.settings().with(keys));
    }

    @Override
    public void connected(DiscoveryClient client) {
        secure = client.controller().isSecure();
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
