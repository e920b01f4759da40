package io.weft.nvme.wire;

import java.util.Arrays;
import java.util.Optional;

/// Reservation Register, Acquire and Release, which share one shape.
///
/// @param key CRKEY, the sender's current key
/// @param otherKey NRKEY when registering, PRKEY when preempting
/// @param ignoreKey IEKEY
/// @param persist CPTPL, if it is to change
public record ReservationCommand(
        Action action,
        Optional<ReservationType> type,
        long key,
        long otherKey,
        boolean ignoreKey,
        Optional<Boolean> persist) {
    private static final int IGNORE_KEY = 1 << 3;
    private static final int PERSIST_SHIFT = 30;
    private static final int CLEAR_AT_POWER_ON = 0b10;
    private static final int PERSIST = 0b11;

    /// An opcode together with its RREGA, RACQA or RRELA.
    public enum Action {
        REGISTER(Opcode.Io.RESERVATION_REGISTER, 0),
        UNREGISTER(Opcode.Io.RESERVATION_REGISTER, 1),
        REPLACE(Opcode.Io.RESERVATION_REGISTER, 2),
        ACQUIRE(Opcode.Io.RESERVATION_ACQUIRE, 0),
        PREEMPT(Opcode.Io.RESERVATION_ACQUIRE, 1),
        PREEMPT_AND_ABORT(Opcode.Io.RESERVATION_ACQUIRE, 2),
        RELEASE(Opcode.Io.RESERVATION_RELEASE, 0),
        CLEAR(Opcode.Io.RESERVATION_RELEASE, 1);

        private final int opcode;
        private final int code;

        Action(int opcode, int code) {
            this.opcode = opcode;
            this.code = code;
        }

        private int dataBytes() {
            return opcode == Opcode.Io.RESERVATION_RELEASE ? Long.BYTES : 2 * Long.BYTES;
        }
    }

    public static ReservationCommand of(Action action, long key, long otherKey) {
        return new ReservationCommand(action, Optional.empty(), key, otherKey, false, Optional.empty());
    }

    public ReservationCommand withType(ReservationType value) {
        return new ReservationCommand(action, Optional.of(value), key, otherKey, ignoreKey, persist);
    }

    public ReservationCommand persisting() {
        return new ReservationCommand(action, type, key, otherKey, ignoreKey, Optional.of(true));
    }

    public static ReservationCommand parse(Command command, byte[] data) throws StatusException {
        int dword = command.dword(10);
        Action action = Arrays.stream(Action.values())
                .filter(known -> known.opcode == command.opcode() && known.code == (dword & 0b111))
                .findAny()
                .orElseThrow(() -> new StatusException(Status.INVALID_FIELD, "no such reservation action"));
        if (data.length != action.dataBytes()) {
            throw new StatusException(Status.DATA_SGL_LENGTH_INVALID, "the keys have " + data.length + " bytes");
        }
        Fields keys = Fields.wrap(Arrays.copyOf(data, 2 * Long.BYTES), 0, "reservation keys");
        int persistence = action.opcode == Opcode.Io.RESERVATION_REGISTER ? dword >>> PERSIST_SHIFT : 0;
        return new ReservationCommand(
                action,
                ReservationType.of((dword >>> 8) & 0xff),
                keys.u64(0),
                keys.u64(Long.BYTES),
                (dword & IGNORE_KEY) != 0,
                persistence < CLEAR_AT_POWER_ON ? Optional.empty() : Optional.of(persistence == PERSIST));
    }

    public Command command() {
        int persistence = persist.map(on -> on ? PERSIST : CLEAR_AT_POWER_ON).orElse(0);
        return Command.of(action.opcode)
                .dword(
                        10,
                        action.code
                                | (ignoreKey ? IGNORE_KEY : 0)
                                | type.map(ReservationType::code).orElse(0) << 8
                                | persistence << PERSIST_SHIFT);
    }

    public byte[] data() {
        Fields keys = Fields.allocate(2 * Long.BYTES).u64(0, key).u64(Long.BYTES, otherKey);
        return keys.bytes(0, action.dataBytes());
    }
}
