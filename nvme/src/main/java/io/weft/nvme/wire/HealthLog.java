package io.weft.nvme.wire;

/// What Weft uses of the SMART / Health Information log page.
///
/// @param unsafeShutdowns how often the subsystem has lost power with its cache in use
public record HealthLog(long unsafeShutdowns) {
    public static final int BYTES = 512;

    private static final int AVAILABLE_SPARE = 3;
    private static final int UNSAFE_SHUTDOWNS = 144;

    public static HealthLog parse(byte[] bytes) {
        return new HealthLog(Fields.wrap(bytes, BYTES, "the health log").u64(UNSAFE_SHUTDOWNS));
    }

    public byte[] bytes() {
        return Fields.allocate(BYTES)
                .u8(AVAILABLE_SPARE, 100)
                .u64(UNSAFE_SHUTDOWNS, unsafeShutdowns)
                .array();
    }
}
