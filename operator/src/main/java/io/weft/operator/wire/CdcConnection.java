package io.weft.operator.wire;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/// A manager's connection to a real CDC.
public final class CdcConnection implements CdcCommands, AutoCloseable {
    private final DiscoveryClient discovery;
    private final ZoningClient zoning;

    private CdcConnection(DiscoveryClient discovery) {
        this.discovery = discovery;
        zoning = new ZoningClient(discovery.controller());
    }

    public static CdcConnection open(Endpoint endpoint, ConnectOptions options) throws IOException {
        return new CdcConnection(DiscoveryClient.connect(endpoint, options));
    }

    public Controller controller() {
        return discovery.controller();
    }

    @Override
    public List<DiscoveryEntry> ports() throws IOException {
        Set<LogOption> needed = Set.of(LogOption.ALL, LogOption.EXTENDED);
        DiscoveryLog log = discovery.read(LogKind.SUBSYSTEMS, needed);
        if (!log.options().contains(LogOption.ALL)) {
            throw new IOException(
                    "%s does not show its whole log to %s; check that it is a CDC and has that NQN as a --manager"
                            .formatted(
                                    controller().endpoint(),
                                    controller().options().host().nqn()));
        }
        return log.entries();
    }

    @Override
    public void send(Dim command) throws IOException {
        discovery.send(command);
    }

    @Override
    public Optional<ZoneGroup> get(ZoneGroupId id) throws IOException {
        return zoning.get(id);
    }

    @Override
    public void put(ZoneGroup group) throws IOException {
        zoning.put(group);
    }

    @Override
    public void remove(ZoneGroupId id) throws IOException {
        zoning.remove(id);
    }

    @Override
    public void close() {
        discovery.close();
    }
}
