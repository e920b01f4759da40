package io.weft.operator.cluster;

import static java.util.Objects.requireNonNullElse;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Way;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Problem;
import io.weft.operator.wire.CdcConnection;
import io.weft.operator.wire.Change;
import io.weft.operator.wire.Difference;
import io.weft.operator.wire.Ownership;
import io.weft.operator.wire.Refusals;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps one CDC in line. It holds its connection open: a CDC flags the ports of a registrant that has none, and the
/// end of the connection is the first sign of a CDC that has restarted without its state.
final class CdcLink implements Worker.Job<CdcLink.Wanted, CdcLink.Synced> {
    private static final Logger log = LoggerFactory.getLogger(CdcLink.class);

    /// What the CDC should hold, and how to reach it.
    ///
    /// @param ways the first that works is used
    record Wanted(DesiredFabric fabric, List<Way> ways) {}

    record Synced(Way way, Refusals refusals) {}

    private record Open(CdcConnection cdc, Way way) {}

    private final Endpoint endpoint;
    private final Ownership ours;
    private final OperatorMetrics metrics;
    private DesiredFabric formerly = DesiredFabric.empty();
    private @Nullable Open told;
    private @Nullable Open open;

    CdcLink(Endpoint endpoint, String controller, Nqn manager, OperatorMetrics metrics) {
        this.endpoint = endpoint;
        this.metrics = metrics;
        ours = new Ownership(manager, controller);
    }

    @Override
    public Synced run(Wanted wanted, Runnable wake) throws IOException {
        Open link = connect(wanted.ways(), wake);
        Difference difference = Difference.between(link.cdc(), ours, wanted.fabric(), formerly);
        List<Change> changes = difference.changes();
        // Even a difference with nothing to see may have commands for ports that another cluster's records hide.
        boolean alreadySent =
                changes.isEmpty() && link.equals(told) && wanted.fabric().equals(formerly);
        Refusals refusals = alreadySent ? Refusals.none() : difference.sendTo(link.cdc());
        formerly = wanted.fabric();
        told = link;
        if (!changes.isEmpty() && refusals.messages().isEmpty()) {
            log.info(
                    "{}: {}",
                    endpoint,
                    Problem.some(changes.stream().map(Change::toString).toList()));
        }
        metrics.sent(changes.size());
        return new Synced(link.way(), refusals);
    }

    @Override
    public boolean isSettled(Wanted wanted, Synced result) {
        return result.way().equals(wanted.ways().getFirst())
                && result.refusals().messages().isEmpty();
    }

    /// Tries each way that is better than the open connection's, and makes the new one before it breaks the old.
    private Open connect(List<Way> ways, Runnable wake) throws IOException {
        if (open != null && !(open.cdc().controller().isOpen() && ways.contains(open.way()))) {
            end();
        }
        IOException failure = null;
        for (Way way : ways) {
            if (open != null && open.way().equals(way)) {
                return open;
            }
            try {
                var cdc = CdcConnection.open(endpoint, way.options());
                cdc.controller().closed().thenRun(wake);
                cdc.controller()
                        .wornOut()
                        .thenRun(() -> cdc.controller().abort(new IOException("its keys are worn out")));
                end();
                open = new Open(cdc, way);
                return open;
            } catch (IOException e) {
                failure = failure == null ? e : failure;
            }
        }
        throw requireNonNullElse(
                failure,
                new IOException("there is no key with which " + ours.manager() + " could connect to " + endpoint
                        + "; check the Secret"));
    }

    @Override
    public void end() {
        if (open != null) {
            open.cdc().close();
            open = null;
        }
    }
}
