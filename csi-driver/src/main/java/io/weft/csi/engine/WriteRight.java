package io.weft.csi.engine;

import io.weft.csi.engine.state.VolumeRecord.Reservation;
import io.weft.csi.engine.v1.Fencing;
import io.weft.nvme.host.Fence;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.Tenure;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Whether a volume is this node's alone to write, and how that came about.
record WriteRight(Reservation reservation, Optional<Tenure> tenure) {
    static final WriteRight SHARED = new WriteRight(Reservation.RESERVATION_NOT_WANTED, Optional.empty());

    private static final Duration FLUSH_TIMEOUT = Duration.ofSeconds(60);
    private static final Logger log = LoggerFactory.getLogger(WriteRight.class);

    /// Fences every other writer, where the target can.
    static WriteRight seize(Namespace namespace) throws IOException {
        Fence fence = namespace.fence();
        if (namespace.isReadOnly()) {
            return SHARED;
        }
        var right = new WriteRight(Reservation.RESERVATION_UNSUPPORTED, Optional.empty());
        if (fence.works()) {
            Reservation how = fence.seize() ? Reservation.RESERVATION_PREEMPTED : Reservation.RESERVATION_ACQUIRED;
            right = new WriteRight(how, Optional.of(namespace.confirmTenure()));
        } else {
            fence.clearLeftover();
        }
        flushPredecessor(namespace);
        return right;
    }

    /// A filesystem builds on what it reads, and what the last writer left in the cache is in no log of ours.
    private static void flushPredecessor(Namespace namespace) throws IOException {
        try {
            namespace.blocking(FLUSH_TIMEOUT).flush();
        } catch (StatusException e) {
            if (e.status().isPathRelated() || namespace.hasFailed()) {
                throw e;
            }
            log.warn(
                    "namespace {} may have lost its last writer's data: {}",
                    namespace.info().id(),
                    e.getMessage());
        }
    }

    /// The same for an administrator, who wants the namespace free afterwards whatever it was before.
    static WriteRight borrow(Namespace namespace) throws IOException {
        Optional<Tenure> tenure = seize(namespace).tenure();
        if (tenure.isEmpty()) {
            throw new IOException(
                    "cannot preempt: the namespace is read-only, or its target has no reservations that hold on every port");
        }
        return new WriteRight(Reservation.RESERVATION_ACQUIRED, tenure);
    }

    /// Goes on with what an earlier process seized, and takes nothing.
    static WriteRight resume(Namespace namespace, Reservation reservation) {
        return new WriteRight(
                reservation, isReserved(reservation) ? Optional.of(namespace.beginTenure()) : Optional.empty());
    }

    static boolean isReserved(Reservation reservation) {
        return reservation == Reservation.RESERVATION_ACQUIRED || reservation == Reservation.RESERVATION_PREEMPTED;
    }

    Fencing fencing() {
        if (tenure.isEmpty()) {
            return equals(SHARED) ? Fencing.FENCING_NONE : Fencing.FENCING_UNSUPPORTED;
        }
        return switch (tenure.get().standing()) {
            case HELD -> Fencing.FENCING_HELD;
            case FORGOTTEN -> Fencing.FENCING_UNSUPPORTED;
            case LOST -> Fencing.FENCING_LOST;
        };
    }

    /// Frees a namespace that was found free. A reservation that is left behind costs the next node one preempt.
    void giveUp() {
        if (reservation == Reservation.RESERVATION_ACQUIRED && fencing() == Fencing.FENCING_HELD) {
            try {
                tenure.orElseThrow().release();
            } catch (IOException e) {
                log.warn("a namespace stays reserved: {}", e.getMessage());
            }
        }
    }
}
