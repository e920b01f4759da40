package io.weft.fabric.pull;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryEntry;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/// Where a CDC keeps what it has pulled. A source, the discovery controller that was read, owns its entries.
public interface PulledRecords {
    /// The sources that have been pulled and not forgotten, also before a restart.
    Set<Endpoint> sources();

    /// How many entries the source may hold in all, counting those that it has now as free.
    int room(Endpoint source);

    /// Replaces all of the source's entries, durably and at once. Another owner's entries are never taken over.
    void replace(Endpoint source, List<DiscoveryEntry> entries) throws IOException;

    /// Says whether the CDC is connected to the source, for the NCC flag of its entries.
    void connected(Endpoint source, boolean connected);

    /// Drops the source and its entries.
    void forget(Endpoint source) throws IOException;
}
