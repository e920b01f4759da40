package io.weft.csi.engine;

import io.grpc.Status;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NoSuchNamespaceException;
import io.weft.nvme.host.Session;
import java.io.IOException;
import java.util.List;
import java.util.UUID;

/// The target's part of an attach: the namespace, open, and the right to write to it.
record Claim(Namespace namespace, WriteRight right) {
    private static final int MAX_HANDLES_NAMED = 16;

    /// Its failures are the refusals of `engine.proto`.
    static Claim make(Session session, VolumeLedger ledger, boolean singleWriter) {
        Namespace namespace = open(session, ledger);
        try {
            if (ledger.current().hasPlacementHandle()) {
                place(namespace, ledger.current().getPlacementHandle());
            }
            return new Claim(namespace, singleWriter ? WriteRight.seize(namespace) : WriteRight.SHARED);
        } catch (IOException e) {
            namespace.close();
            throw Calls.refusal(Status.UNAVAILABLE, Calls.describe(e));
        } catch (RuntimeException e) {
            namespace.close();
            throw e;
        }
    }

    private static Namespace open(Session session, VolumeLedger ledger) {
        VolumeRecord wanted = ledger.current();
        try {
            // Before the wait, so that a target that is away is reported at once.
            session.awaitConnected();
            // An earlier session or a detached volume may have left writes to this namespace unanswered.
            session.awaitLostControllers();
            return session.open(UUID.fromString(wanted.getNamespaceId()), wanted.getReadOnly(), ledger);
        } catch (IOException e) {
            throw Calls.refusal(
                    e instanceof NoSuchNamespaceException ? Status.NOT_FOUND : Status.UNAVAILABLE, Calls.describe(e));
        }
    }

    private static void place(Namespace namespace, int handle) throws IOException {
        List<Integer> handles = namespace.placementHandles();
        if (!handles.contains(handle)) {
            String offer = handles.isEmpty()
                    ? "its target has not enabled Flexible Data Placement for it"
                    : "it has " + handles.stream().limit(MAX_HANDLES_NAMED).toList();
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the namespace has no placement handle " + Integer.toUnsignedString(handle) + ": " + offer);
        }
        namespace.placeWrites(handle);
    }
}
