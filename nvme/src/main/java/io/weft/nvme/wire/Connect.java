package io.weft.nvme.wire;

import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import java.time.Duration;

/// The Connect command and its data.
///
/// @param entries the size of the submission queue; one entry fewer can be outstanding
/// @param flowControl whether the host wants SQ head pointers in completions
public record Connect(
        HostIdentity host,
        Nqn subsystem,
        int controllerId,
        int queueId,
        int entries,
        Duration keepAlive,
        boolean flowControl) {
    public static final int DATA_BYTES = 1024;

    /// The controller ID with which an admin queue asks for a new controller.
    public static final int ANY_CONTROLLER = 0xffff;

    private static final int RECORD_FORMAT = 40;
    private static final int DISABLE_FLOW_CONTROL = 1 << 2;
    private static final int FROM_DISCOVERY_CONTROLLER = 1 << 4;
    private static final int ATTRIBUTES = 46;

    /// A parameter that a controller can refuse, and where it lies.
    public enum Parameter {
        QUEUE_ID(false, 42),
        QUEUE_SIZE(false, 44),
        KEEP_ALIVE_TIMEOUT(false, 48),
        HOST_ID(true, 0),
        CONTROLLER_ID(true, 16),
        SUBSYSTEM_NQN(true, 256),
        HOST_NQN(true, 512);

        private static final int IN_DATA = 1 << 16;

        private final boolean inData;
        private final int offset;

        Parameter(boolean inData, int offset) {
            this.inData = inData;
            this.offset = offset;
        }

        /// Connect Invalid Parameters, pointing at this one.
        public StatusException invalid(String reason) {
            return new StatusException(Status.CONNECT_INVALID_PARAMETERS, pointer(), reason);
        }

        public boolean isBlamedBy(StatusException refusal) {
            return refusal.status().is(Status.CONNECT_INVALID_PARAMETERS) && (int) refusal.result() == pointer();
        }

        private int pointer() {
            return offset | (inData ? IN_DATA : 0);
        }
    }

    public static Connect parse(Command command, byte[] dataBytes) throws StatusException {
        Fields entry = Fields.wrap(command.bytes(), Command.BYTES, "a command");
        if (entry.u16(RECORD_FORMAT) != 0) {
            throw new StatusException(Status.CONNECT_INCOMPATIBLE_FORMAT, "the record format is not 0");
        }
        if (dataBytes.length != DATA_BYTES) {
            throw new StatusException(Status.DATA_SGL_LENGTH_INVALID, "Connect has " + dataBytes.length + " bytes");
        }
        Fields data = Fields.wrap(dataBytes, DATA_BYTES, "Connect data");
        return new Connect(
                new HostIdentity(nqn(data, Parameter.HOST_NQN), data.uuid(Parameter.HOST_ID.offset)),
                nqn(data, Parameter.SUBSYSTEM_NQN),
                data.u16(Parameter.CONTROLLER_ID.offset),
                entry.u16(Parameter.QUEUE_ID.offset),
                entry.u16(Parameter.QUEUE_SIZE.offset) + 1,
                Duration.ofMillis(entry.u32(Parameter.KEEP_ALIVE_TIMEOUT.offset)),
                (entry.u8(ATTRIBUTES) & DISABLE_FLOW_CONTROL) == 0);
    }

    private static Nqn nqn(Fields data, Parameter parameter) throws StatusException {
        try {
            return data.nqn(parameter.offset);
        } catch (BadInputException e) {
            throw parameter.invalid(String.valueOf(e.getMessage()));
        }
    }

    public Command command() {
        return command(0);
    }

    /// The command with CONNENT set (TP 8010, Figure 380).
    public Command commandOfDiscoveryController() {
        return command(FROM_DISCOVERY_CONTROLLER);
    }

    private Command command(int entity) {
        Command command = Command.fabrics(Opcode.Fabrics.CONNECT);
        Fields.wrap(command.bytes(), Command.BYTES, "a command")
                .u16(Parameter.QUEUE_ID.offset, queueId)
                .u16(Parameter.QUEUE_SIZE.offset, entries - 1)
                .u8(ATTRIBUTES, entity | (flowControl ? 0 : DISABLE_FLOW_CONTROL))
                .u32(Parameter.KEEP_ALIVE_TIMEOUT.offset, keepAlive.toMillis());
        return command;
    }

    public byte[] data() {
        return Fields.allocate(DATA_BYTES)
                .uuid(Parameter.HOST_ID.offset, host.id())
                .u16(Parameter.CONTROLLER_ID.offset, controllerId)
                .nqn(Parameter.SUBSYSTEM_NQN.offset, subsystem)
                .nqn(Parameter.HOST_NQN.offset, host.nqn())
                .array();
    }

    /// The result of a successful Connect.
    public static Reply reply(int controllerId, int authenticationRequired) {
        return Reply.of(controllerId | (long) authenticationRequired << 16);
    }

    /// The controller ID in the result of a successful Connect.
    public static int controllerIdIn(Reply reply) {
        return reply.dword0() & 0xffff;
    }

    /// AUTHREQ in the result of a successful Connect.
    public static int authenticationRequiredIn(Reply reply) {
        return reply.dword0() >>> 16;
    }
}
