package io.weft.nvme.wire;

import java.time.Duration;
import java.util.Arrays;

/// The controller properties that exist on a fabric, their bits, and the commands that get and set them.
public enum Property {
    CAPABILITIES(0x00, true),
    VERSION(0x08, false),
    CONFIGURATION(0x14, false),
    STATUS(0x1c, false);

    /// CC.EN.
    public static final int ENABLE = 1;

    /// CC.SHN, for a normal shutdown.
    public static final int SHUT_DOWN = 0b01 << 14;

    /// CC.SHN, for any shutdown.
    public static final int SHUTDOWN_MASK = 0b11 << 14;

    /// CC.IOSQES and CC.IOCQES: entries of 64 and 16 bytes.
    static final int STANDARD_ENTRY_SIZES = 6 << 16 | 4 << 20;

    /// CSTS.RDY.
    public static final int READY = 1;

    /// CSTS.CFS.
    public static final int FATAL = 1 << 1;

    /// CSTS.SHST, when the shutdown is complete.
    public static final int SHUTDOWN_COMPLETE = 0b10 << 2;

    private static final int EIGHT_BYTES = 1;

    private final int offset;
    private final boolean wide;

    Property(int offset, boolean wide) {
        this.offset = offset;
        this.wide = wide;
    }

    public Command get() {
        return command(Opcode.Fabrics.PROPERTY_GET);
    }

    public Command set(long value) {
        return command(Opcode.Fabrics.PROPERTY_SET).qword(12, value);
    }

    private Command command(int type) {
        return Command.fabrics(type).dword(10, wide ? EIGHT_BYTES : 0).dword(11, offset);
    }

    /// The property that a Property Get or Property Set names.
    public static Property namedBy(Command command) throws StatusException {
        boolean wide = (command.dword(10) & 0b111) == EIGHT_BYTES;
        return Arrays.stream(values())
                .filter(property -> property.offset == command.dword(11) && property.wide == wide)
                .findAny()
                .orElseThrow(() -> new StatusException(Status.INVALID_FIELD, "no such property"));
    }

    public static long valueIn(Command propertySet) {
        return propertySet.qword(12);
    }

    /// The fields of CAP that matter on a fabric.
    ///
    /// @param maxQueueEntries MQES, counted from one
    /// @param readyTimeout TO
    /// @param pageBytes MPSMIN, the unit of MDTS
    public record Capabilities(int maxQueueEntries, Duration readyTimeout, int pageBytes) {
        private static final long CONTIGUOUS_QUEUES = 1L << 16;
        private static final long NVM_COMMAND_SET = 1L << 37;
        private static final Duration TIMEOUT_UNIT = Duration.ofMillis(500);
        private static final int SMALLEST_PAGE = 4096;

        public static Capabilities of(long value) {
            return new Capabilities(
                    (int) (value & 0xffff) + 1,
                    TIMEOUT_UNIT.multipliedBy((value >>> 24) & 0xff),
                    SMALLEST_PAGE << (int) ((value >>> 48) & 0xf));
        }

        public long value() {
            long page = Integer.numberOfTrailingZeros(pageBytes / SMALLEST_PAGE);
            return (maxQueueEntries - 1L)
                    | CONTIGUOUS_QUEUES
                    | readyTimeout.dividedBy(TIMEOUT_UNIT) << 24
                    | NVM_COMMAND_SET
                    | page << 48
                    | page << 52;
        }

        /// CC with the controller enabled for the NVM Command Set and this page size.
        public int enablingConfiguration() {
            return ENABLE | STANDARD_ENTRY_SIZES | Integer.numberOfTrailingZeros(pageBytes / SMALLEST_PAGE) << 7;
        }
    }
}
