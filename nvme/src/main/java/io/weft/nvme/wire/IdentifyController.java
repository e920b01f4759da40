package io.weft.nvme.wire;

import io.weft.nvme.Nqn;
import java.time.Duration;

/// The Identify Controller data structure: a controller fills one in, a host reads one.
public final class IdentifyController {
    /// The numeric fields, by the specification's meaning; each comment gives its mnemonic.
    public enum Field {
        /// CMIC.
        MULTIPATH(76, 1),
        /// MDTS: a power of two, in pages; 0 for no limit.
        MAX_TRANSFER(77, 1),
        /// CNTLID.
        CONTROLLER_ID(78, 2),
        /// VER.
        VERSION(80, 4),
        /// OAES.
        NOTICES(92, 4),
        /// CTRATT.
        ATTRIBUTES(96, 4),
        /// CNTRLTYPE: 1 for I/O, 2 for discovery.
        CONTROLLER_TYPE(111, 1),
        /// CIU.
        INSTANCE_UNIQUIFIER(135, 1),
        /// CIRN.
        INSTANCE_RANDOM_NUMBER(136, 8),
        /// OACS.
        OPTIONAL_ADMIN_COMMANDS(256, 2),
        /// ACL, counted from zero.
        ABORT_LIMIT(258, 1),
        /// AERL, counted from zero.
        EVENT_REQUEST_LIMIT(259, 1),
        /// FRMW.
        FIRMWARE_UPDATES(260, 1),
        /// LPA.
        LOG_PAGE_ATTRIBUTES(261, 1),
        /// TNVMCAP, its low half.
        TOTAL_CAPACITY(280, 8),
        /// UNVMCAP, its low half.
        UNALLOCATED_CAPACITY(296, 8),
        /// KAS, in units of 100 ms.
        KEEP_ALIVE_GRANULARITY(320, 2),
        /// ANATT, in seconds.
        ANA_TRANSITION_TIME(342, 1),
        /// ANACAP.
        ANA_CAPABILITIES(343, 1),
        /// ANAGRPMAX.
        MAX_ANA_GROUP_ID(344, 4),
        /// NANAGRPID.
        ANA_GROUPS(348, 4),
        /// CQT, in milliseconds.
        QUIESCE_TIME(386, 2),
        /// SQES.
        SUBMISSION_ENTRY_SIZE(512, 1),
        /// CQES.
        COMPLETION_ENTRY_SIZE(513, 1),
        /// MAXCMD.
        MAX_COMMANDS(514, 2),
        /// NN.
        MAX_NAMESPACE_ID(516, 4),
        /// ONCS.
        OPTIONAL_IO_COMMANDS(520, 2),
        /// VWC.
        WRITE_CACHE(525, 1),
        /// SGLS.
        SGL_SUPPORT(536, 4),
        /// MNAN.
        MAX_NAMESPACES(540, 4),
        /// CCRL.
        CROSS_CONTROLLER_RESET_LIMIT(1807, 1),
        /// IOCCSZ, in units of 16 bytes.
        COMMAND_CAPSULE_SIZE(1792, 4),
        /// IORCSZ, in units of 16 bytes.
        RESPONSE_CAPSULE_SIZE(1796, 4),
        /// ICDOFF, in units of 16 bytes.
        IN_CAPSULE_OFFSET(1800, 2),
        /// MSDBD.
        MAX_SGL_DESCRIPTORS(1803, 1),
        /// DCTYPE: 1 for a DDC, 2 for a CDC.
        DISCOVERY_CONTROLLER_TYPE(1806, 1),
        /// Vendor specific, on [NamespaceManagement#WEFT_MODEL] only: the most bytes in one namespace, or 0.
        WEFT_LARGEST_NAMESPACE(3072, 8);

        private final int offset;
        private final int bytes;

        Field(int offset, int bytes) {
            this.offset = offset;
            this.bytes = bytes;
        }
    }

    /// Single bits of those fields.
    public enum Flag {
        MULTIPLE_PORTS(Field.MULTIPATH, 0),
        MULTIPLE_CONTROLLERS(Field.MULTIPATH, 1),
        ASYMMETRIC_ACCESS(Field.MULTIPATH, 3),
        WIDE_HOST_ID(Field.ATTRIBUTES, 0),
        TRAFFIC_BASED_KEEP_ALIVE(Field.ATTRIBUTES, 6),
        FLEXIBLE_DATA_PLACEMENT(Field.ATTRIBUTES, 19),
        NAMESPACE_MANAGEMENT(Field.OPTIONAL_ADMIN_COMMANDS, 3),
        COMMAND_EFFECTS_LOG(Field.LOG_PAGE_ATTRIBUTES, 1),
        LOG_PAGE_OFFSETS(Field.LOG_PAGE_ATTRIBUTES, 2),
        DATASET_MANAGEMENT(Field.OPTIONAL_IO_COMMANDS, 2),
        WRITE_ZEROES(Field.OPTIONAL_IO_COMMANDS, 3),
        RESERVATIONS(Field.OPTIONAL_IO_COMMANDS, 5),
        VOLATILE_WRITE_CACHE(Field.WRITE_CACHE, 0),
        SGLS(Field.SGL_SUPPORT, 0),
        KEYED_SGLS(Field.SGL_SUPPORT, 2),
        SGL_OFFSETS(Field.SGL_SUPPORT, 20),
        TRANSPORT_SGLS(Field.SGL_SUPPORT, 21);

        private final Field field;
        private final long mask;

        Flag(Field field, int bit) {
            this.field = field;
            this.mask = 1L << bit;
        }
    }

    private static final int SERIAL = 4;
    private static final int SERIAL_BYTES = 20;
    private static final int MODEL = 24;
    private static final int MODEL_BYTES = 40;
    private static final int FIRMWARE = 64;
    private static final int FIRMWARE_BYTES = 8;
    private static final int SUBSYSTEM_NQN = 768;

    private static final int CAPSULE_UNIT = 16;
    private static final Duration KEEP_ALIVE_UNIT = Duration.ofMillis(100);

    private final Fields fields;

    public IdentifyController() {
        this(new byte[Identify.DATA_BYTES]);
    }

    public IdentifyController(byte[] bytes) {
        fields = Fields.wrap(bytes, Identify.DATA_BYTES, "Identify Controller");
    }

    public byte[] bytes() {
        return fields.array();
    }

    public long get(Field field) {
        return switch (field.bytes) {
            case Byte.BYTES -> fields.u8(field.offset);
            case Short.BYTES -> fields.u16(field.offset);
            case Integer.BYTES -> fields.u32(field.offset);
            default -> fields.u64(field.offset);
        };
    }

    public IdentifyController set(Field field, long value) {
        switch (field.bytes) {
            case Byte.BYTES -> fields.u8(field.offset, (int) value);
            case Short.BYTES -> fields.u16(field.offset, (int) value);
            case Integer.BYTES -> fields.u32(field.offset, value);
            default -> fields.u64(field.offset, value);
        }
        return this;
    }

    public IdentifyController set(Flag... flags) {
        for (Flag flag : flags) {
            set(flag.field, get(flag.field) | flag.mask);
        }
        return this;
    }

    public boolean has(Flag flag) {
        return (get(flag.field) & flag.mask) != 0;
    }

    public IdentifyController names(Nqn subsystem, String model, String serial, String firmware) {
        fields.nqn(SUBSYSTEM_NQN, subsystem)
                .blankPadded(MODEL, MODEL_BYTES, model)
                .blankPadded(SERIAL, SERIAL_BYTES, serial)
                .blankPadded(FIRMWARE, FIRMWARE_BYTES, firmware);
        return this;
    }

    public Nqn subsystem() {
        return fields.nqn(SUBSYSTEM_NQN);
    }

    public String model() {
        return fields.text(MODEL, MODEL_BYTES);
    }

    public String serial() {
        return fields.text(SERIAL, SERIAL_BYTES);
    }

    /// The most data that an I/O command may carry in its capsule (IOCCSZ, less the command itself).
    public int maxInCapsuleBytes() {
        return get(Field.IN_CAPSULE_OFFSET) != 0
                ? 0
                : Math.clamp(get(Field.COMMAND_CAPSULE_SIZE) * CAPSULE_UNIT - Command.BYTES, 0, Integer.MAX_VALUE);
    }

    public IdentifyController maxInCapsuleBytes(int bytes) {
        return set(Field.COMMAND_CAPSULE_SIZE, (Command.BYTES + bytes) / CAPSULE_UNIT)
                .set(Field.RESPONSE_CAPSULE_SIZE, Completion.BYTES / CAPSULE_UNIT);
    }

    /// How long after a host falls silent this controller may still execute one of its commands, by the Base
    /// Specification's rule for communication loss: two keep-alive periods to notice, three where any traffic
    /// restarts the timer, and then the Command Quiesce Time.
    public Duration timeToQuiesce(Duration keepAlive) {
        long granularity = Math.max(1, KEEP_ALIVE_UNIT.toMillis() * get(Field.KEEP_ALIVE_GRANULARITY));
        long period = Math.ceilDiv(keepAlive.toMillis(), granularity) * granularity;
        return Duration.ofMillis(period * (has(Flag.TRAFFIC_BASED_KEEP_ALIVE) ? 3 : 2) + get(Field.QUIESCE_TIME));
    }
}
