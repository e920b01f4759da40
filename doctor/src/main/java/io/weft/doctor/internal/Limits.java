package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.count;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.seconds;
import static io.weft.doctor.internal.Words.size;

import io.weft.doctor.Finding;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;

/// What a node gets on the worst of the paths.
///
/// @param queues granted of [#QUEUES_ASKED]
/// @param quiesceMillis how long writes in doubt wait, unless the target has Cross-Controller Reset
record Limits(
        int queues,
        int queueDepth,
        int maxTransferBytes,
        long keepAliveMillis,
        long quiesceMillis,
        boolean crossControllerReset) {
    private static final int QUEUES_ASKED = 64;

    /// @param fresh a controller with no I/O queue yet, since only such a one can be asked for more
    static Limits of(Controller fresh, List<Terms> paths) throws IOException {
        int grant = fresh.execute(Feature.set(Feature.NUMBER_OF_QUEUES, Feature.numberOfQueues(QUEUES_ASKED)))
                .dword0();
        return new Limits(
                Math.min(Feature.queuePairsIn(grant), QUEUES_ASKED),
                paths.stream().mapToInt(Terms::queueDepth).min().orElseThrow(),
                paths.stream()
                        .mapToInt(path -> path.controller().maxTransferBytes())
                        .min()
                        .orElseThrow(),
                keepAliveMillis(fresh),
                paths.stream()
                        .mapToLong(path -> path.timeToQuiesce().toMillis())
                        .max()
                        .orElseThrow(),
                paths.stream()
                        .allMatch(
                                path -> ControllerInstance.of(path.controller().identity())
                                        .canBeReset()));
    }

    private static long keepAliveMillis(Controller controller) throws IOException {
        long asked = controller.options().keepAlive().toMillis();
        try {
            int granted =
                    controller.execute(Feature.get(Feature.KEEP_ALIVE_TIMER)).dword0();
            return Math.max(asked, Integer.toUnsignedLong(granted));
        } catch (StatusException doesNotSay) {
            return asked;
        }
    }

    List<Finding> findings() {
        String granted = count(queues, "queue") + (queues == QUEUES_ASKED ? " or more" : "");
        String wait = crossControllerReset
                ? "are sent again as soon as a path is up"
                : "wait " + seconds(quiesceMillis) + " to be sent again";
        return List.of(
                ok(
                        "limits",
                        granted + ", " + queueDepth + " commands in each, " + size(maxTransferBytes) + " a command"),
                ok("keep-alive", seconds(keepAliveMillis) + "; writes on a lost connection " + wait));
    }
}
