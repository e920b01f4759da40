package io.weft.fabric.cdc;

import io.weft.nvme.zoning.Role;
import java.util.Collection;
import java.util.HashSet;
import java.util.Set;

/// The open connections, findable by name and by the zones that they are in.
final class Sessions {
    private final Set<Session> all = new HashSet<>();
    private final Set<Session> registrars = new HashSet<>();
    private final Multimap<String, Session> byName = new Multimap<>();
    private final PresenceIndex<Session> index = new PresenceIndex<>(Session::presence);

    void add(Session session) {
        all.add(session);
        byName.add(session.name(), session);
        index.add(session);
        if (session.mayRegisterSubsystems()) {
            registrars.add(session);
        }
    }

    void remove(Session session) {
        all.remove(session);
        byName.remove(session.name(), session);
        index.remove(session);
        registrars.remove(session);
    }

    Set<Session> all() {
        return all;
    }

    /// The managers and DDCs.
    Set<Session> registrars() {
        return registrars;
    }

    Set<Session> named(String name) {
        return byName.get(name);
    }

    Set<Session> hostsIn(Collection<ActiveZone> zones) {
        return index.selectedBy(zones, Role.HOST);
    }
}
