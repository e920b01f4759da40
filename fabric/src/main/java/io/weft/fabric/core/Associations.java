package io.weft.fabric.core;

import io.weft.fabric.core.internal.Peers;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Responder;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Connect.Parameter;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/// A server's subsystems and their controllers, in the dynamic controller model. A controller keeps its ID until its
/// last command has ended.
final class Associations {
    private static final int CLOSE_SECONDS = 10;

    final Peers peers;

    private final Limits limits;
    private final Map<Nqn, Subsystem> subsystems = new HashMap<>();
    private final Map<Integer, Association> byId = new HashMap<>();
    private final Map<Nqn, Set<Association>> byHost = new HashMap<>();
    private int lastId;
    private boolean closing;

    Associations(Limits limits, Peers peers) {
        this.peers = peers;
        this.limits = limits;
    }

    synchronized void serve(Subsystem subsystem) {
        subsystems.put(subsystem.nqn(), subsystem);
        if (subsystem.isDiscovery()) {
            subsystems.put(Nqn.DISCOVERY, subsystem);
        }
    }

    /// A new controller, which its subsystem has yet to admit.
    synchronized Association create(Connect connect, ControllerLink link, Responder responder) throws StatusException {
        Subsystem subsystem = subsystems.get(connect.subsystem());
        if (subsystem == null) {
            throw Parameter.SUBSYSTEM_NQN.invalid("there is no subsystem " + connect.subsystem());
        }
        if (connect.controllerId() != Connect.ANY_CONTROLLER) {
            throw Parameter.CONTROLLER_ID.invalid("controllers are dynamic");
        }
        Peers.Ids ids = peers.controllerIds();
        if (closing || byId.size() >= ids.count()) {
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "no room for another controller");
        }
        do {
            lastId = ids.after(lastId);
        } while (byId.containsKey(lastId));

        var association = new Association(lastId, subsystem, connect, link, responder);
        byId.put(lastId, association);
        association.quiesced().thenRun(() -> remove(association));
        return association;
    }

    /// Counts a controller against its host's limit.
    synchronized void charge(Association association) throws StatusException {
        Set<Association> own = byHost.computeIfAbsent(association.host().nqn(), _ -> new HashSet<>());
        if (own.size() >= limits.controllersPerHost()) {
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "the host has too many controllers");
        }
        own.add(association);
    }

    private synchronized void remove(Association association) {
        byId.remove(association.id());
        byHost.computeIfPresent(association.host().nqn(), (_, own) -> {
            own.remove(association);
            return own.isEmpty() ? null : own;
        });
    }

    synchronized Optional<Association> find(int controllerId) {
        return Optional.ofNullable(byId.get(controllerId));
    }

    void closeAll() {
        List<Association> all;
        synchronized (this) {
            closing = true;
            all = List.copyOf(byId.values());
        }
        all.forEach(association -> association.close("the server is stopping"));
        CompletableFuture.allOf(all.stream()
                        .map(association -> association.quiesced().toCompletableFuture())
                        .toArray(CompletableFuture[]::new))
                .completeOnTimeout(null, CLOSE_SECONDS, TimeUnit.SECONDS)
                .join();
    }
}
