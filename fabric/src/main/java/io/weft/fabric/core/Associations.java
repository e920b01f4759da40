package io.weft.fabric.core;

import io.weft.nvme.Nqn;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Connect.Parameter;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/// A server's subsystems and their controllers, in the dynamic controller model. A controller keeps its ID until its
/// last command has ended.
final class Associations {
    private static final int MAX_CONTROLLER_ID = 0xffef;
    private static final int CLOSE_SECONDS = 10;

    private final Limits limits;
    private final Map<Nqn, Subsystem> subsystems = new HashMap<>();
    private final Map<Integer, Association> byId = new HashMap<>();
    private final Map<Nqn, Integer> countByHost = new HashMap<>();
    private int lastId;
    private boolean closing;

    Associations(Limits limits) {
        this.limits = limits;
    }

    synchronized void serve(Subsystem subsystem) {
        subsystems.put(subsystem.nqn(), subsystem);
        if (subsystem.isDiscovery()) {
            subsystems.put(Nqn.DISCOVERY, subsystem);
        }
    }

    /// A new controller, which its subsystem has yet to admit.
    synchronized Association create(Connect connect, ControllerLink link) throws StatusException {
        Subsystem subsystem = subsystems.get(connect.subsystem());
        if (subsystem == null) {
            throw Parameter.SUBSYSTEM_NQN.invalid("there is no subsystem " + connect.subsystem());
        }
        if (connect.controllerId() != Connect.ANY_CONTROLLER) {
            throw Parameter.CONTROLLER_ID.invalid("controllers are dynamic");
        }
        Nqn host = connect.host().nqn();
        if (closing
                || byId.size() >= MAX_CONTROLLER_ID
                || countByHost.getOrDefault(host, 0) >= limits.controllersPerHost()) {
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "no room for another controller");
        }
        do {
            lastId = lastId % MAX_CONTROLLER_ID + 1;
        } while (byId.containsKey(lastId));

        var association = new Association(lastId, subsystem, connect, link);
        byId.put(lastId, association);
        countByHost.merge(host, 1, Integer::sum);
        association.quiesced().thenRun(() -> remove(association));
        return association;
    }

    private synchronized void remove(Association association) {
        byId.remove(association.id());
        countByHost.computeIfPresent(association.host().nqn(), (_, count) -> count > 1 ? count - 1 : null);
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
