package io.weft.nvme.rdma;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Status;

/// The SGL descriptors of section 3.3.1, by their identifiers.
final class Sgl {
    static final int IN_CAPSULE = 0x01;
    static final int KEYED = 0x40;

    /// Keyed, and the response may invalidate the key.
    static final int KEYED_INVALIDATE = 0x4f;

    private Sgl() {}

    static boolean isKeyed(Command command) {
        return command.sglType() == KEYED || command.sglType() == KEYED_INVALIDATE;
    }

    static long length(Command command) {
        return isKeyed(command) ? command.keyedSglLength() : command.sglLength();
    }

    /// Whether a controller can move the data of a command that came with `inCapsuleBytes` after it.
    static Status check(Command command, int inCapsuleBytes, int maxTransferBytes) {
        long length = length(command);
        if (length == 0 && inCapsuleBytes == 0) {
            return Status.SUCCESS;
        }
        if (command.sglType() == IN_CAPSULE && command.direction() == Direction.TO_CONTROLLER) {
            if (command.sglAddress() != 0) {
                return Status.SGL_OFFSET_INVALID;
            }
            return length == inCapsuleBytes ? Status.SUCCESS : Status.DATA_SGL_LENGTH_INVALID;
        }
        if (!isKeyed(command)) {
            return Status.SGL_TYPE_INVALID;
        }
        if (inCapsuleBytes > 0) {
            return Status.DATA_SGL_LENGTH_INVALID;
        }
        return length <= maxTransferBytes && command.direction() != Direction.BOTH
                ? Status.SUCCESS
                : Status.INVALID_FIELD;
    }
}
