package io.weft.fabric.ddc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Registers by DIM on each connection, and stays connected so that the CDC reports the ports as reachable.
final class PushRegistration implements Registration, DiscoveryWatcher.Listener {
    private static final Logger LOG = LoggerFactory.getLogger(PushRegistration.class);

    private final Ddc ddc;
    private final Endpoint cdc;
    private final ConnectOptions options;
    private final Ledger ledger;
    private final Entity entity;
    private @Nullable DiscoveryWatcher watcher;

    PushRegistration(Ddc ddc, Endpoint cdc, ConnectOptions options, Ledger ledger) {
        this.ddc = ddc;
        this.cdc = cdc;
        this.options = options;
        this.ledger = ledger;
        entity = Entity.of(Entity.Type.DDC, ddc.nqn(), ddc.subsystem().value());
    }

    @Override
    public void start() {
        watcher = DiscoveryWatcher.start(cdc, () -> options, Set.of(), this);
    }

    /// An entry is written down before it is sent and struck out after it is withdrawn, so a crash strands none.
    @Override
    public void connected(DiscoveryClient client) throws IOException {
        List<DiscoveryEntry> ports = ddc.ports(Ports.localAddressTowards(cdc));
        for (DiscoveryEntry port : ports) {
            ledger.addPushed(cdc, port);
        }
        try {
            client.send(Dim.register(entity, ports));
        } catch (StatusException e) {
            throw new IOException("cannot register (" + e.status() + "); a Weft CDC needs --ddc " + ddc.subsystem(), e);
        }
        withdrawAllBut(ports, client);
        LOG.info("registered with {}", cdc);
    }

    private void withdrawAllBut(List<DiscoveryEntry> kept, DiscoveryClient client) throws IOException {
        for (DiscoveryEntry old : ledger.pushedTo(cdc)) {
            if (kept.stream().noneMatch(EntryKey.Type.ADDRESS.of(old)::matches)) {
                client.send(Dim.deregister(entity, List.of(old)));
            }
            if (!kept.contains(old)) {
                ledger.removePushed(cdc, old);
            }
        }
    }

    @Override
    public void changed(List<DiscoveryEntry> entries) {
        // A target connects to no subsystem.
    }

    @Override
    public void stop() {
        if (watcher != null) {
            watcher.close();
        }
    }

    @Override
    public void deregister() throws IOException {
        try (var client = DiscoveryClient.connect(cdc, options)) {
            withdrawAllBut(List.of(), client);
        }
    }
}
