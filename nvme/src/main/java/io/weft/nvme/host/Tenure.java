package io.weft.nvme.host;

import io.weft.nvme.host.Connection.Sighting;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A host's watch on the reservation that makes it a namespace's only writer.
///
/// The target refuses a displaced host only while someone else holds a reservation, and that may be over by the time
/// the host returns. So a new controller carries no I/O until it has shown that the reservation is still ours, and a
/// host that has once been displaced fails all I/O for good.
public final class Tenure {
    private static final Logger log = LoggerFactory.getLogger(Tenure.class);

    /// Where the host stands.
    public enum Standing {
        HELD,
        /// The target restarted and kept no reservation. I/O goes on, but the host does not reserve again: the
        /// namespace may have been given to another in the meantime.
        FORGOTTEN,
        LOST
    }

    private final Namespace namespace;
    private final Fence fence;
    private final Set<Connection> vouching = ConcurrentHashMap.newKeySet();
    private volatile Standing standing = Standing.HELD;
    private volatile boolean ended;

    Tenure(Namespace namespace) {
        this.namespace = namespace;
        fence = namespace.fence();
    }

    public Standing standing() {
        return standing;
    }

    /// Gives up the reservation, if this host still has it.
    public void release() throws IOException {
        ended = true;
        fence.release();
    }

    boolean admits(Connection connection) {
        return vouching.contains(connection);
    }

    /// Asks one controller who holds the reservation. Returns whether that controller is newly admitted.
    boolean verify(Sighting via) throws IOException {
        if (standing == Standing.LOST) {
            return false;
        }
        Standing found = Fence.isSupportedBy(via.info()) ? judge(Fence.report(via::execute)) : Standing.FORGOTTEN;
        settle(found);
        vouching.removeIf(connection -> !connection.controller.isOpen());
        return found != Standing.LOST && vouching.add(via.connection());
    }

    /// Only a loss of power takes the generation back to zero.
    private Standing judge(ReservationReport report) {
        if (fence.isOurs(report)) {
            return Standing.HELD;
        }
        return report.generation() == 0 && report.registrants().isEmpty() ? Standing.FORGOTTEN : Standing.LOST;
    }

    synchronized void settle(Standing found) {
        if (ended || standing == Standing.LOST || standing == found) {
            return;
        }
        standing = found;
        if (found == Standing.LOST) {
            String reason = "this host was fenced: another took the reservation of namespace " + namespace.id();
            log.error("{}", reason);
            namespace.fail(Status.RESERVATION_CONFLICT, reason);
        } else if (found == Standing.FORGOTTEN) {
            log.warn("the target has forgotten the reservation of namespace {}", namespace.id());
        }
    }
}
