package io.weft.nvme.wire;

import io.weft.nvme.BadInputException;
import java.util.List;
import java.util.UUID;

/// The Identify Namespace data structure of the NVM Command Set: a controller fills one in, a host reads one.
/// Namespace Management describes a namespace to create in the same layout.
public final class IdentifyNamespace {
    /// The NGUID or UUID of a namespace that has none.
    public static final UUID NO_ID = new UUID(0, 0);

    private static final int SIZE = 0;
    private static final int CAPACITY = 8;
    private static final int UTILIZATION = 16;
    private static final int FEATURES = 24;
    private static final int LAST_FORMAT = 25;
    private static final int FORMAT_IN_USE = 26;
    private static final int PROTECTION = 29;
    private static final int MULTIPATH = 30;
    private static final int RESERVATIONS = 31;
    private static final int DEALLOCATION = 33;
    private static final int DEALLOCATION_GRANULARITY = 68;
    private static final int ANA_GROUP = 92;
    private static final int ATTRIBUTES = 99;
    private static final int NGUID = 104;
    private static final int EUI_64 = 120;
    private static final int FORMATS = 128;

    private static final int FORMAT_BYTES = 4;
    private static final int FORMAT_DATA_SIZE = 2;

    private static final int IDS_NEVER_REUSED = 1 << 3;
    private static final int STATES_GRANULARITIES = 1 << 4;
    private static final int SHARED = 1;
    private static final int WRITE_PROTECTED = 1;
    private static final int DEALLOCATED_MASK = 0b111;
    private static final int DEALLOCATED_READS_ZEROS = 0b001;
    private static final int WRITE_ZEROES_DEALLOCATES = 1 << 3;

    private final Fields fields;

    public IdentifyNamespace() {
        this(new byte[Identify.DATA_BYTES]);
    }

    public IdentifyNamespace(byte[] bytes) {
        fields = Fields.wrap(bytes, Identify.DATA_BYTES, "Identify Namespace");
    }

    public byte[] bytes() {
        return fields.array();
    }

    /// NSZE. It is zero for an inactive namespace.
    public long blocks() {
        return fields.u64(SIZE);
    }

    public IdentifyNamespace blocks(long blocks) {
        fields.u64(SIZE, blocks).u64(CAPACITY, blocks);
        return this;
    }

    /// NCAP.
    public long capacityBlocks() {
        return fields.u64(CAPACITY);
    }

    public IdentifyNamespace usedBlocks(long blocks) {
        fields.u64(UTILIZATION, blocks);
        return this;
    }

    /// The index of the LBA format in use (FLBAS).
    public int format() {
        int bits = fields.u8(FORMAT_IN_USE);
        return (bits & 0x0f) | ((bits >>> 1) & 0x30);
    }

    public IdentifyNamespace format(int index) {
        fields.u8(FORMAT_IN_USE, (index & 0x0f) | (index & 0x30) << 1);
        return this;
    }

    /// Lists one LBA format, without metadata, for each block size.
    public IdentifyNamespace formats(List<Integer> blockSizes) {
        fields.u8(LAST_FORMAT, blockSizes.size() - 1);
        for (int i = 0; i < blockSizes.size(); i++) {
            fields.u8(FORMATS + i * FORMAT_BYTES + FORMAT_DATA_SIZE, Integer.numberOfTrailingZeros(blockSizes.get(i)));
        }
        return this;
    }

    /// The index of a format with this block size and no metadata, or -1.
    public int findFormat(int blockBytes) {
        for (int i = 0; i <= Math.min(fields.u8(LAST_FORMAT), 63); i++) {
            if (blockShift(i) == Integer.numberOfTrailingZeros(blockBytes) && metadataBytes(i) == 0) {
                return i;
            }
        }
        return -1;
    }

    /// The size of a logical block.
    ///
    /// @throws BadInputException if the format is one that no block device could have
    public int blockBytes() {
        int shift = blockShift(format());
        if (!isWorkable(shift)) {
            throw new BadInputException("the namespace's block size is 2^" + shift + " bytes");
        }
        return 1 << shift;
    }

    /// Whether blocks have a workable size, and neither metadata nor protection information.
    public boolean hasPlainFormat() {
        return isWorkable(blockShift(format())) && metadataBytes(format()) == 0 && !asksForProtection();
    }

    public boolean asksForProtection() {
        return (fields.u8(PROTECTION) & 0b111) != 0;
    }

    private static boolean isWorkable(int blockShift) {
        return blockShift >= 9 && blockShift <= 16;
    }

    private int blockShift(int format) {
        return fields.u8(FORMATS + format * FORMAT_BYTES + FORMAT_DATA_SIZE);
    }

    private int metadataBytes(int format) {
        return fields.u16(FORMATS + format * FORMAT_BYTES);
    }

    /// Marks a namespace that several controllers may reach (NMIC).
    public IdentifyNamespace shared() {
        fields.u8(MULTIPATH, SHARED);
        return this;
    }

    /// Marks a namespace with a lasting identity, whose holes read as zeros and can be made by Write Zeroes.
    public IdentifyNamespace sparse() {
        fields.u8(FEATURES, IDS_NEVER_REUSED).u8(DEALLOCATION, DEALLOCATED_READS_ZEROS | WRITE_ZEROES_DEALLOCATES);
        return this;
    }

    /// Whether Write Zeroes may be asked to deallocate (DLFEAT).
    public boolean zeroesByDeallocating() {
        int bits = fields.u8(DEALLOCATION);
        return (bits & WRITE_ZEROES_DEALLOCATES) != 0 && (bits & DEALLOCATED_MASK) == DEALLOCATED_READS_ZEROS;
    }

    /// How many blocks the target frees together (NPDG).
    public int deallocationBlocks() {
        return (fields.u8(FEATURES) & STATES_GRANULARITIES) == 0 ? 1 : fields.u16(DEALLOCATION_GRANULARITY) + 1;
    }

    /// RESCAP.
    public int reservationCapabilities() {
        return fields.u8(RESERVATIONS);
    }

    public IdentifyNamespace reservationCapabilities(int bits) {
        fields.u8(RESERVATIONS, bits);
        return this;
    }

    public int anaGroup() {
        return (int) fields.u32(ANA_GROUP);
    }

    public IdentifyNamespace anaGroup(int group) {
        fields.u32(ANA_GROUP, group);
        return this;
    }

    public boolean isWriteProtected() {
        return (fields.u8(ATTRIBUTES) & WRITE_PROTECTED) != 0;
    }

    public IdentifyNamespace writeProtected(boolean value) {
        fields.u8(ATTRIBUTES, value ? WRITE_PROTECTED : 0);
        return this;
    }

    /// The same facts as the I/O Command Set Independent Identify Namespace data structure, for a ready
    /// namespace.
    public byte[] independentBytes() {
        return Fields.allocate(Identify.DATA_BYTES)
                .u8(Independent.FEATURES, fields.u8(FEATURES) & IDS_NEVER_REUSED)
                .u8(Independent.MULTIPATH, fields.u8(MULTIPATH))
                .u8(Independent.RESERVATIONS, reservationCapabilities())
                .u32(Independent.ANA_GROUP, anaGroup())
                .u8(Independent.ATTRIBUTES, fields.u8(ATTRIBUTES))
                .u8(Independent.STATUS, Independent.READY)
                .array();
    }

    private static final class Independent {
        static final int FEATURES = 0;
        static final int MULTIPATH = 1;
        static final int RESERVATIONS = 2;
        static final int ANA_GROUP = 4;
        static final int ATTRIBUTES = 8;
        static final int STATUS = 14;
        static final int READY = 1;
    }

    public UUID nguid() {
        return fields.uuid(NGUID);
    }

    /// The EUI-64 after eight bytes of zeros, which is the NGUID that it stands for.
    public UUID eui64() {
        return fields.eui64(EUI_64);
    }

    public IdentifyNamespace nguid(UUID nguid) {
        fields.uuid(NGUID, nguid);
        return this;
    }
}
