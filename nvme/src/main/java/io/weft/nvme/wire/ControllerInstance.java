package io.weft.nvme.wire;

import io.weft.nvme.wire.IdentifyController.Field;

/// One life of one controller, as the Cross-Controller Reset command (Base 2.3) names it. With that command a host
/// that has lost a controller has another stop it, instead of waiting for its keep-alive timer.
///
/// @param uniquifier CIU; zero where the controller cannot be reset this way
/// @param randomNumber CIRN
public record ControllerInstance(int controllerId, int uniquifier, long randomNumber) {
    /// IRS in the command's result: the controller has already stopped.
    public static final int STOPPED = 1;

    public static ControllerInstance of(IdentifyController identity) {
        return new ControllerInstance(
                (int) identity.get(Field.CONTROLLER_ID),
                (int) identity.get(Field.INSTANCE_UNIQUIFIER),
                identity.get(Field.INSTANCE_RANDOM_NUMBER));
    }

    public static ControllerInstance namedBy(Command reset) {
        return new ControllerInstance(reset.dword(10) & 0xffff, (reset.dword(10) >>> 16) & 0xff, reset.qword(12));
    }

    public void describe(IdentifyController identity) {
        identity.set(Field.CONTROLLER_ID, controllerId)
                .set(Field.INSTANCE_UNIQUIFIER, uniquifier)
                .set(Field.INSTANCE_RANDOM_NUMBER, randomNumber);
    }

    public boolean canBeReset() {
        return uniquifier != 0;
    }

    public Command reset() {
        return Command.of(Opcode.Admin.CROSS_CONTROLLER_RESET)
                .dword(10, controllerId | uniquifier << 16)
                .qword(12, randomNumber);
    }
}
