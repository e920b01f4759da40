package io.weft.fabric.cdc;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningLookup.Operation;
import io.weft.nvme.zoning.ZoningTransfer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;

/// A connection to a [Service] with no socket in between, so that a notice has arrived by the time a command returns.
final class Peer implements Session.Notices, AutoCloseable {
    final Session session;

    private final Service service;
    private final Set<LogKind> noticed = EnumSet.noneOf(LogKind.class);
    private boolean subscribed;

    Peer(Service service, Nqn nqn) {
        this(service, nqn, "192.0.2.100");
    }

    Peer(Service service, Nqn nqn, String address) {
        this.service = service;
        session = service.connect(nqn, new InetSocketAddress(InetAddress.ofLiteral(address), 50_000), this);
        subscribed = true;
    }

    void unsubscribe() {
        subscribed = false;
    }

    @Override
    public boolean wants(LogKind log) {
        return subscribed;
    }

    @Override
    public void send(LogKind log) {
        if (subscribed) {
            noticed.add(log);
        }
    }

    /// The notices since the last call.
    Set<LogKind> notices() {
        Set<LogKind> since = Set.copyOf(noticed);
        noticed.clear();
        return since;
    }

    DiscoveryLog log(LogKind kind, LogOption... options) {
        return service.log(session, kind, Set.of(options));
    }

    List<DiscoveryEntry> ports(LogOption... options) {
        return log(LogKind.SUBSYSTEMS, options).entries();
    }

    List<DiscoveryEntry> hosts(LogOption... options) {
        return log(LogKind.HOSTS, options).entries();
    }

    void send(Dim dim) throws StatusException {
        service.registrar().manage(session, dim);
    }

    void register(DiscoveryEntry... entries) throws StatusException {
        Entity entity = entries[0].isNvmSubsystem() ? Names.asDdc(session.nqn()) : Names.asHost(session.nqn());
        send(Dim.register(entity, List.of(entries)));
    }

    int lookUp(Operation operation, ZoneGroupId id) throws StatusException {
        service.zoning().admit(session);
        return service.zoning().lookUp(session, new ZoningLookup(operation, id));
    }

    void sendFragment(int key, byte[] body, int from, int to, boolean last) throws StatusException {
        service.zoning()
                .send(session, new ZoningTransfer(key, from, to - from, last), Arrays.copyOfRange(body, from, to));
    }

    int put(ZoneGroup group) throws StatusException {
        int key = lookUp(Operation.ADD_OR_REPLACE, group.id());
        byte[] body = group.encode();
        sendFragment(key, body, 0, body.length, true);
        return key;
    }

    Zoning.Fragment receive(int key, int offset, int room) throws StatusException {
        return service.zoning().receive(session, new ZoningTransfer(key, offset, room, false), room);
    }

    @Override
    public void close() {
        service.disconnect(session);
    }
}
