package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneGroup;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.LongSupplier;

/// A CDC without its sockets.
final class Service implements Closeable {
    private final Counters counters = new Counters();
    private final CdcOptions options;
    private final Store store;
    private final Nqn nqn;
    private final Fabric fabric;
    private final Uploads uploads;
    private final Registrar registrar;
    private final Zoning zoning;

    Service(CdcOptions options, LongSupplier nanoTime) throws IOException {
        this.options = options;
        store = new Store(options.stateDirectory);
        try {
            Store.Contents stored = store.load();
            nqn = stored.nqn();
            fabric = new Fabric(store, new State(stored, options.zoning, nanoTime), counters);
        } catch (IOException e) {
            store.close();
            throw e;
        }
        uploads = new Uploads(nanoTime);
        registrar = new Registrar(fabric, options.capacity);
        zoning = new Zoning(fabric, uploads, options.zoning);
    }

    Nqn nqn() {
        return nqn;
    }

    Session.Rank rankOf(Nqn host) {
        if (options.managers.contains(host)) {
            return Session.Rank.MANAGER;
        }
        return options.ddcs.contains(host) ? Session.Rank.DDC : Session.Rank.HOST;
    }

    Session connect(Nqn host, InetSocketAddress from, Session.Notices notices) {
        var session = new Session(host, from, rankOf(host), notices);
        fabric.touch(state -> state.connect(session));
        return session;
    }

    void disconnect(Session session) {
        uploads.abandon(session);
        fabric.touch(state -> state.disconnect(session));
    }

    /// What a connection may ask of a log. Whatever else it asks is ignored, as the flags of the log then show.
    Set<LogOption> optionsFor(Session session) {
        return session.isManager() ? Set.of(LogOption.EXTENDED, LogOption.ALL) : Set.of(LogOption.EXTENDED);
    }

    DiscoveryLog log(Session session, LogKind kind, Set<LogOption> asked) {
        var granted = new HashSet<>(asked);
        granted.retainAll(optionsFor(session));
        return fabric.read(state -> state.views().read(session, kind, granted));
    }

    Registrar registrar() {
        return registrar;
    }

    Zoning zoning() {
        return zoning;
    }

    Pulled pulled() {
        return new Pulled(fabric, options.capacity);
    }

    void configure(String who, ZoneConfig config) throws StatusException {
        for (ZoneGroup group : config.groups()) {
            if (!group.id().originator().equals(nqn)) {
                throw new BadInputException("ZoneGroup " + group.id() + " must have the CDC as its originator");
            }
        }
        zoning.configure(who, config);
    }

    Snapshot snapshot() {
        return fabric.read(state -> Snapshot.of(nqn, options.zoning, state));
    }

    Counters counters() {
        return counters;
    }

    CdcStatistics statistics() {
        return fabric.read(state -> new CdcStatistics(
                state.sessions().size(),
                options.capacity,
                state.registry(Role.SUBSYSTEM).size(),
                state.registry(Role.SUBSYSTEM).countAbsent(),
                state.registry(Role.HOST).size(),
                state.zones().groupCount(),
                state.zones().zoneCount(),
                counters.changes.sum(),
                counters.failedChanges.sum(),
                counters.refusedCommands.sum(),
                counters.notices.sum()));
    }

    List<AuditRecord> history(int count) throws IOException {
        return store.history(count);
    }

    /// Drops the locks and the hosts whose time is up.
    void expire() throws StatusException {
        uploads.expire();
        registrar.expire(options.hostExpiry);
    }

    @Override
    public void close() throws IOException {
        store.close();
    }
}
