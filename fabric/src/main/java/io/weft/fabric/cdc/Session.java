package io.weft.fabric.cdc;

import io.netty.util.NetUtil;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.LogKind;
import java.net.InetSocketAddress;
import java.util.List;

/// One connection to the CDC: who it is, what it may do, and the logs as it can last have read them.
final class Session {
    /// What a connection may do. Each includes those before it.
    enum Rank {
        /// Registers itself, and reads the logs that zoning gives it.
        HOST,
        /// Registers subsystem ports.
        DDC,
        /// Zones, reads unfiltered logs, and registers other hosts.
        MANAGER
    }

    /// Where a connection's Asynchronous Event notices go.
    interface Notices {
        /// Whether the peer has asked to be told that this log changed.
        boolean wants(LogKind log);

        /// Tells the peer, if it has asked. Must not block.
        void send(LogKind log);
    }

    /// A log as filtered for one connection.
    static final class View {
        List<DiscoveryEntry> entries = List.of();
        long generation;

        /// Whether something has changed that may bear on the entries.
        boolean stale;
    }

    private final Nqn nqn;
    private final InetSocketAddress from;
    private final Presence presence;
    private final Rank rank;
    private final Notices notices;
    private final View subsystems = new View();
    private final View hosts = new View();

    Session(Nqn nqn, InetSocketAddress from, Rank rank, Notices notices) {
        this.nqn = nqn;
        this.from = from;
        this.presence = Presence.ofConnection(nqn, from);
        this.rank = rank;
        this.notices = notices;
    }

    Nqn nqn() {
        return nqn;
    }

    /// The [Registration#owner] of what this connection registers.
    String name() {
        return nqn.value();
    }

    InetSocketAddress from() {
        return from;
    }

    Presence presence() {
        return presence;
    }

    boolean isManager() {
        return rank == Rank.MANAGER;
    }

    boolean mayRegisterSubsystems() {
        return rank != Rank.HOST;
    }

    Notices notices() {
        return notices;
    }

    View view(LogKind log) {
        return log == LogKind.SUBSYSTEMS ? subsystems : hosts;
    }

    @Override
    public String toString() {
        return nqn + " from " + NetUtil.toSocketAddressString(from);
    }
}
