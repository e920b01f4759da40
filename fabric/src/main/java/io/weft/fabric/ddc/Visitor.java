package io.weft.fabric.ddc;

import io.weft.fabric.core.Association;
import io.weft.fabric.discovery.Directory;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.wire.StatusException;
import java.net.InetAddress;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;

/// One connection to a [Ddc], and the two logs as they are for it.
final class Visitor implements Directory {
    private final Ddc ddc;
    private final Association association;
    private final InetAddress localAddress;
    private final View subsystems = new View(LogKind.SUBSYSTEMS);
    private final View hosts = new View(LogKind.HOSTS);

    Visitor(Ddc ddc, Association association) {
        this.ddc = ddc;
        this.association = association;
        localAddress = InetAddress.ofLiteral(association.local().host());
    }

    Nqn host() {
        return association.host().nqn();
    }

    synchronized void refresh() {
        subsystems.update(ddc.portsFor(host(), localAddress));
        hosts.update(ddc.hostsFor(host()));
    }

    @Override
    public Set<LogOption> options(LogKind kind) {
        var options = EnumSet.of(LogOption.EXTENDED, LogOption.PORT_LOCAL);
        if (ddc.trusts(host())) {
            options.add(LogOption.ALL);
        }
        return options;
    }

    @Override
    public synchronized DiscoveryLog log(LogKind kind, Set<LogOption> asked) {
        refresh();
        View view = kind == LogKind.SUBSYSTEMS ? subsystems : hosts;
        List<DiscoveryEntry> entries = asked.contains(LogOption.PORT_LOCAL)
                ? view.entries.stream().filter(this::isThisPort).toList()
                : view.entries;
        return new DiscoveryLog(kind, view.generation, asked, entries);
    }

    private boolean isThisPort(DiscoveryEntry entry) {
        Endpoint local = association.local();
        return entry.address().equals(TransportAddress.of(local));
    }

    @Override
    public void manage(Dim dim) throws StatusException {
        ddc.manage(host(), dim);
    }

    @Override
    public void closed() {
        ddc.left(this);
    }

    private final class View {
        private final LogKind kind;
        private List<DiscoveryEntry> entries = List.of();
        private long generation;

        View(LogKind kind) {
            this.kind = kind;
        }

        void update(List<DiscoveryEntry> now) {
            if (!now.equals(entries)) {
                entries = now;
                generation++;
                association.raise(kind.notice());
            }
        }
    }
}
