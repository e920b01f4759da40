package io.weft.operator.cluster;

import static java.util.Objects.requireNonNullElse;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.HostTls;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Problem;
import io.weft.operator.wire.CdcConnection;
import io.weft.operator.wire.Change;
import io.weft.operator.wire.Difference;
import io.weft.operator.wire.Ownership;
import io.weft.operator.wire.Refusals;
import java.io.IOException;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps one CDC in line. It holds its connection open: a CDC flags the ports of a registrant that has none, and the
/// end of the connection is the first sign of a CDC that has restarted without its state.
final class CdcLink implements Worker.Job<CdcLink.Wanted, CdcLink.Synced> {
    /// The generation of a connection without TLS.
    static final long PLAIN = 0;

    private static final Logger log = LoggerFactory.getLogger(CdcLink.class);

    /// What the CDC should hold, and how to reach it.
    ///
    /// @param credentials by key generation; the highest that works is used
    record Wanted(DesiredFabric fabric, NavigableMap<Long, HostTls> credentials) {}

    record Synced(long generation, Refusals refusals) {}

    private record Open(CdcConnection cdc, long generation, HostTls tls) {}

    private final Endpoint endpoint;
    private final Ownership ours;
    private final HostIdentity manager;
    private final OperatorMetrics metrics;
    private DesiredFabric formerly = DesiredFabric.empty();
    private @Nullable Open open;

    CdcLink(Endpoint endpoint, String controller, HostIdentity manager, OperatorMetrics metrics) {
        this.endpoint = endpoint;
        this.manager = manager;
        this.metrics = metrics;
        ours = new Ownership(manager.nqn(), controller);
    }

    @Override
    public Synced run(Wanted wanted, Runnable wake) throws IOException {
        Open link = connect(wanted.credentials(), wake);
        Difference difference = Difference.between(link.cdc(), ours, wanted.fabric(), formerly);
        Refusals refusals = difference.sendTo(link.cdc());
        formerly = wanted.fabric();
        List<Change> changes = difference.changes();
        if (!changes.isEmpty() && refusals.messages().isEmpty()) {
            log.info(
                    "{}: {}",
                    endpoint,
                    Problem.some(changes.stream().map(Change::toString).toList()));
        }
        metrics.sent(changes.size());
        return new Synced(link.generation(), refusals);
    }

    @Override
    public boolean isSettled(Wanted wanted, Synced result) {
        return result.generation() == wanted.credentials().lastKey()
                && result.refusals().messages().isEmpty();
    }

    /// Tries each generation that is newer than the open connection's, and makes the new one before it breaks the
    /// old.
    private Open connect(NavigableMap<Long, HostTls> credentials, Runnable wake) throws IOException {
        if (open != null
                && !(open.cdc().controller().isOpen()
                        && Objects.equals(open.tls(), credentials.get(open.generation())))) {
            end();
        }
        IOException failure = null;
        for (var credential : credentials.descendingMap().entrySet()) {
            if (open != null && open.generation() == credential.getKey()) {
                return open;
            }
            try {
                var cdc = CdcConnection.open(endpoint, ConnectOptions.of(manager, credential.getValue()));
                cdc.controller().closed().thenRun(wake);
                end();
                open = new Open(cdc, credential.getKey(), credential.getValue());
                return open;
            } catch (IOException e) {
                failure = failure == null ? e : failure;
            }
        }
        throw requireNonNullElse(
                failure,
                new IOException("there is no key with which " + manager.nqn() + " could connect to " + endpoint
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
