package io.weft.csi.volume;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import java.util.Optional;

/// Reads the IDs in requests. To CSI an ID is opaque, so a malformed one is not bad input: it names nothing.
public final class Handles {
    private Handles() {}

    /// For calls that need the volume to exist.
    public static VolumeHandle existing(String id, String field) {
        Calls.required(id, field);
        try {
            return VolumeHandle.parse(id);
        } catch (BadInputException e) {
            // Calling a later release's volume absent would let a delete succeed and leak it.
            Status status = VolumeHandle.isFromLaterRelease(id) ? Status.FAILED_PRECONDITION : Status.NOT_FOUND;
            throw Calls.refusal(status, Calls.describe(e));
        }
    }

    /// For calls that have nothing to do if the ID names nothing.
    public static Optional<VolumeHandle> ifValid(String id, String field) {
        try {
            return Optional.of(existing(id, field));
        } catch (StatusRuntimeException e) {
            if (e.getStatus().getCode() == Status.Code.NOT_FOUND) {
                return Optional.empty();
            }
            throw e;
        }
    }
}
