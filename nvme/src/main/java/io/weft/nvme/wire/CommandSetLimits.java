package io.weft.nvme.wire;

/// The limits in the NVM Command Set's own Identify Controller data structure. Zero stands for no limit.
///
/// @param writeZeroesShift WZSL: a power of two, in pages
/// @param maxDeallocateBlocks the smaller of DMRSL and DMSL
public record CommandSetLimits(int writeZeroesShift, long maxDeallocateBlocks) {
    public static final CommandSetLimits UNKNOWN = new CommandSetLimits(0, 0);

    private static final int WRITE_ZEROES_SIZE = 1;
    private static final int RANGE_SIZE = 4;
    private static final int TOTAL_SIZE = 8;

    public static CommandSetLimits parse(byte[] bytes) {
        Fields fields = Fields.wrap(bytes, Identify.DATA_BYTES, "Identify Controller for the NVM Command Set");
        long range = fields.u32(RANGE_SIZE);
        long total = fields.u64(TOTAL_SIZE);
        return new CommandSetLimits(
                fields.u8(WRITE_ZEROES_SIZE), total > 0 && (range == 0 || total < range) ? total : range);
    }

    /// The structure of a controller that limits only Write Zeroes.
    public static byte[] bytes(int writeZeroesShift) {
        return Fields.allocate(Identify.DATA_BYTES)
                .u8(WRITE_ZEROES_SIZE, writeZeroesShift)
                .array();
    }
}
