package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.list;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.seconds;
import static io.weft.doctor.internal.Words.warning;

import io.weft.doctor.Finding;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.internal.TargetHabits;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Whether the target can keep a node from writing to a volume that it has lost.
///
/// @param reservations whether Weft would take one
/// @param persistent whether it outlasts a restart of the target
/// @param enforced whether the port that granted a reservation refused the other host's write
record Fencing(
        boolean reservations,
        boolean persistent,
        @Nullable Boolean preemptAndAbort,
        @Nullable Boolean enforced,
        @Nullable Boolean sharedBetweenPorts) {
    static final String SUBJECT = "fencing";

    /// What Weft goes by before any trial.
    static Fencing announcedBy(Namespace namespace, TargetHabits habits) throws IOException {
        boolean works = namespace.fence().works();
        boolean persists = (namespace.info().details().reservationCapabilities() & ReservationType.PERSISTENCE) != 0;
        return new Fencing(works, works && persists, null, null, habits.sharesReservations() ? null : false);
    }

    /// Whether a trial showed that Weft must be told not to rely on the reservations.
    boolean disproved() {
        return reservations && (Boolean.FALSE.equals(enforced) || Boolean.FALSE.equals(sharedBetweenPorts));
    }

    /// @param unlike the NSIDs of the namespaces that announce otherwise
    List<Finding> findings(Limits limits, List<Integer> unlike) {
        var findings = new ArrayList<Finding>();
        if (!reservations) {
            String why = sharedBetweenPorts == null ? "no reservations" : "this model's ports share no reservations";
            findings.add(warning(SUBJECT, why + ", so only Kubernetes keeps a second writer away"));
        } else if (!disproved()) {
            findings.add(
                    persistent
                            ? ok(SUBJECT, "reservations outlast a restart of the target")
                            : warning(
                                    SUBJECT,
                                    "reservations end when the target restarts; I/O then waits for Kubernetes"));
            if (preemptAndAbort != null) {
                findings.add(ok(
                        SUBJECT,
                        preemptAndAbort
                                ? "Preempt and Abort works, so a takeover does not wait"
                                : "no Preempt and Abort, so a takeover waits " + seconds(limits.quiesceMillis())));
            }
        }
        if (!unlike.isEmpty()) {
            String these = reservations ? "these namespaces have no reservations: " : "these namespaces have them: ";
            findings.add(warning(SUBJECT, these + list(unlike)));
        }
        return findings;
    }
}
