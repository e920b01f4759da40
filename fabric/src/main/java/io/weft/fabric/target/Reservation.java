package io.weft.fabric.target;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/// A namespace's registrants and its reservation, as a value. A host is its NQN and identifier together, because TLS
/// proves only the first: no host gains another's rights by borrowing its identifier.
///
/// @param holder absent where there is no reservation, or where all registrants hold it
record Reservation(
        long generation,
        boolean persistent,
        Map<HostIdentity, Long> keys,
        @Nullable ReservationType type,
        @Nullable HostIdentity holder) {
    static final Reservation NONE = new Reservation(0, false, Map.of(), null, null);

    /// RESCAP: persistence, all six types, and IEKEY as NVMe 1.3 defines it.
    static final int CAPABILITIES = 0xff;

    private static final int MAX_REGISTRANTS = 1024;

    /// The write command group of the conflict table (ECN 123, Figure 646).
    boolean allowsWrite(HostIdentity host) {
        return type == null || (type.admitsRegistrants() ? keys.containsKey(host) : host.equals(holder));
    }

    boolean allowsRead(HostIdentity host) {
        return type == null || !type.barsReads() || allowsWrite(host);
    }

    private boolean isHeldBy(HostIdentity host) {
        return type != null && (type.isHeldByAllRegistrants() ? keys.containsKey(host) : host.equals(holder));
    }

    ReservationReport report() {
        var registrants = keys.entrySet().stream()
                .map(entry -> new Registrant(entry.getKey().id(), entry.getValue(), isHeldBy(entry.getKey())))
                .sorted(Comparator.comparing(Registrant::hostId))
                .toList();
        return new ReservationReport(generation, Optional.ofNullable(type), persistent, registrants);
    }

    /// The state after `host` has sent `command`.
    Reservation after(HostIdentity host, ReservationCommand command) throws StatusException {
        Reservation next = switch (command.action()) {
            case REGISTER -> register(host, command.otherKey());
            case REPLACE -> checkKey(host, command, true).withKeys(all -> all.put(host, command.otherKey()));
            case UNREGISTER -> checkKey(host, command, true).withKeys(all -> all.remove(host));
            case ACQUIRE -> checkKey(host, command, false).acquire(host, typeIn(command));
            case PREEMPT, PREEMPT_AND_ABORT -> checkKey(host, command, false).preempt(host, command);
            case RELEASE -> checkKey(host, command, false).release(host, command);
            case CLEAR -> checkKey(host, command, false).withKeys(Map::clear);
        };
        return new Reservation(
                next.generation, command.persist().orElse(persistent), next.keys, next.type, next.holder);
    }

    private Reservation checkKey(HostIdentity host, ReservationCommand command, boolean mayIgnore)
            throws StatusException {
        if (command.ignoreKey() && !mayIgnore) {
            throw new StatusException(Status.INVALID_FIELD, "only registering can ignore the key");
        }
        Long key = keys.get(host);
        if (key == null || (key != command.key() && !command.ignoreKey())) {
            throw conflict("the host is not registered with that key");
        }
        return this;
    }

    private Reservation register(HostIdentity host, long key) throws StatusException {
        if (keys.getOrDefault(host, key) != key) {
            throw conflict("the host is registered with another key");
        }
        if (!keys.containsKey(host) && keys.size() >= MAX_REGISTRANTS) {
            throw new StatusException(Status.INTERNAL_ERROR, "the namespace has " + MAX_REGISTRANTS + " registrants");
        }
        return withKeys(all -> all.put(host, key));
    }

    private Reservation acquire(HostIdentity host, ReservationType wanted) throws StatusException {
        if (type != null && (type != wanted || !isHeldBy(host))) {
            throw conflict("the namespace is reserved");
        }
        return heldBy(host, wanted);
    }

    private Reservation release(HostIdentity host, ReservationCommand command) throws StatusException {
        if (!isHeldBy(host)) {
            return this;
        }
        if (typeIn(command) != type) {
            throw new StatusException(Status.INVALID_FIELD, "the reservation is of another type");
        }
        return new Reservation(generation, persistent, keys, null, null);
    }

    /// The victims lose their registrations. If they held the reservation, it passes to the sender.
    private Reservation preempt(HostIdentity host, ReservationCommand command) throws StatusException {
        long victim = command.otherKey();
        boolean everyone = type != null && type.isHeldByAllRegistrants() && victim == 0;
        if (everyone || (holder != null && Long.valueOf(victim).equals(keys.get(holder)))) {
            return withKeys(all -> all.entrySet()
                            .removeIf(
                                    entry -> !entry.getKey().equals(host) && (everyone || entry.getValue() == victim)))
                    .heldBy(host, typeIn(command));
        }
        if (victim == 0 && type != null) {
            throw new StatusException(Status.INVALID_FIELD, "the key to preempt is zero");
        }
        if (!keys.containsValue(victim)) {
            throw conflict("no host is registered with the key to preempt");
        }
        return withKeys(all -> all.values().removeIf(key -> key == victim));
    }

    private Reservation heldBy(HostIdentity host, ReservationType as) {
        return new Reservation(generation, persistent, keys, as, as.isHeldByAllRegistrants() ? null : host);
    }

    /// A reservation ends with the registration of its last holder.
    private Reservation withKeys(Consumer<Map<HostIdentity, Long>> change) {
        var next = new HashMap<>(keys);
        change.accept(next);
        boolean stillHeld = holder == null ? !next.isEmpty() : next.containsKey(holder);
        return new Reservation(
                (generation + 1) & 0xffff_ffffL,
                persistent,
                Map.copyOf(next),
                stillHeld ? type : null,
                stillHeld ? holder : null);
    }

    private static ReservationType typeIn(ReservationCommand command) throws StatusException {
        return command.type().orElseThrow(() -> new StatusException(Status.INVALID_FIELD, "no such reservation type"));
    }

    private static StatusException conflict(String reason) {
        return new StatusException(Status.RESERVATION_CONFLICT, reason);
    }
}
