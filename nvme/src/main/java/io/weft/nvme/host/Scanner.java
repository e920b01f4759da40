package io.weft.nvme.host;

import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Reads one connection's namespaces and their ANA states, one scan at a time. It makes do without whatever the
/// controller refuses, and asks for another scan if it has seen something whose end no notice may announce.
final class Scanner {
    private static final Logger log = LoggerFactory.getLogger(Scanner.class);
    private static final Duration SOON = Duration.ofMillis(500);
    private static final Duration LATER = Duration.ofSeconds(15);

    /// How many scans in a row follow soon.
    private static final int EAGER_SCANS = 60;

    private final Platform platform;
    private final Connection connection;
    private final Controller controller;
    private @Nullable Future<?> next;
    private int unsettledScans;

    Scanner(Platform platform, Connection connection, Controller controller) {
        this.platform = platform;
        this.connection = connection;
        this.controller = controller;
    }

    /// Reads the logs first, which unmasks their notices, so that a change during the scan brings another.
    List<NamespaceView> scan() throws IOException {
        var refusals = new ArrayList<StatusException>();
        List<Integer> changed = changedNamespaces();
        AccessStates states = accessStates(refusals);
        List<NamespaceView> views = new NamespaceAdmin(controller)
                .list(refusals::add).stream()
                        .map(info -> new NamespaceView(
                                connection,
                                info,
                                states.of(info),
                                changed.contains(info.nsid()) || changed.contains(Command.ALL_NAMESPACES)))
                        .toList();
        if (!refusals.isEmpty() && unsettledScans == 0) {
            log.warn(
                    "{} does not fully describe its namespaces: {}",
                    connection.endpoint,
                    refusals.getFirst().getMessage());
        }
        planNext(refusals.isEmpty() && views.stream().map(NamespaceView::state).allMatch(this::isSettled));
        return views;
    }

    private List<Integer> changedNamespaces() throws IOException {
        if (!Notice.NAMESPACES_CHANGED.isIn((int) controller.identity().get(Field.NOTICES))) {
            return List.of();
        }
        try {
            return Identify.parseNamespaceList(
                    controller.getLogPage(GetLogPage.of(GetLogPage.CHANGED_NAMESPACES, Identify.DATA_BYTES)));
        } catch (StatusException e) {
            // Any of them may have changed.
            return List.of(Command.ALL_NAMESPACES);
        }
    }

    private AccessStates accessStates(List<StatusException> refusals) throws IOException {
        try {
            return AccessStates.read(controller);
        } catch (StatusException e) {
            refusals.add(e);
            return AccessStates.NONE;
        }
    }

    private boolean isSettled(State state) {
        return state.carriesIo() || (state != State.CHANGING && controller.gives(Notice.ASYMMETRIC_ACCESS_CHANGED));
    }

    private void planNext(boolean settled) {
        if (next != null) {
            next.cancel(false);
        }
        unsettledScans = settled ? 0 : unsettledScans + 1;
        next = settled ? null : platform.after(unsettledScans <= EAGER_SCANS ? SOON : LATER, connection::requestRescan);
    }
}
