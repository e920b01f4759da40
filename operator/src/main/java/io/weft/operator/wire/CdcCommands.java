package io.weft.operator.wire;

import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// A manager's view of one CDC. A refusal is a [io.weft.nvme.wire.StatusException]; any other [IOException] means
/// that the connection is lost.
public interface CdcCommands {
    /// Every port that anyone has registered.
    List<DiscoveryEntry> ports() throws IOException;

    void send(Dim command) throws IOException;

    Optional<ZoneGroup> get(ZoneGroupId id) throws IOException;

    void put(ZoneGroup group) throws IOException;

    void remove(ZoneGroupId id) throws IOException;
}
