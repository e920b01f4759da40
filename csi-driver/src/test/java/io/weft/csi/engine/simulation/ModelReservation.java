package io.weft.csi.engine.simulation;

import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;

/// A Write Exclusive reservation and its registrants.
public final class ModelReservation {
    private final Map<UUID, Long> keys = new TreeMap<>();
    private UUID holder;
    private long generation;
    private boolean persistent;

    public synchronized boolean allowsWrite(UUID host) {
        return holder == null || holder.equals(host);
    }

    void restart() {
        generation = 0;
        if (!persistent) {
            keys.clear();
            holder = null;
        }
    }

    public synchronized byte[] report() {
        return new ReservationReport(
                        generation,
                        Optional.ofNullable(holder).map(_ -> ReservationType.WRITE_EXCLUSIVE),
                        persistent,
                        keys.entrySet().stream()
                                .map(entry -> new Registrant(
                                        entry.getKey(),
                                        entry.getValue(),
                                        entry.getKey().equals(holder)))
                                .toList())
                .bytes();
    }

    public synchronized Status execute(UUID host, ReservationCommand command) {
        if (command.action() != ReservationCommand.Action.REGISTER && !keys.containsKey(host)) {
            return Status.RESERVATION_CONFLICT;
        }
        switch (command.action()) {
            case REGISTER -> {
                keys.put(host, command.otherKey());
                persistent = command.persist().orElse(persistent);
            }
            case UNREGISTER -> {
                keys.remove(host);
                holder = host.equals(holder) ? null : holder;
            }
            case ACQUIRE -> {
                if (!allowsWrite(host)) {
                    return Status.RESERVATION_CONFLICT;
                }
                holder = host;
                return Status.SUCCESS;
            }
            case PREEMPT, PREEMPT_AND_ABORT -> {
                if (!keys.values().removeIf(key -> key == command.otherKey())) {
                    return Status.RESERVATION_CONFLICT;
                }
                holder = holder == null || keys.containsKey(holder) ? holder : host;
            }
            case CLEAR -> {
                keys.clear();
                holder = null;
            }
            default -> {
                return Status.INVALID_FIELD;
            }
        }
        generation++;
        return Status.SUCCESS;
    }
}
