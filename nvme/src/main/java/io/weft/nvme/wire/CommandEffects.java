package io.weft.nvme.wire;

/// The Commands Supported and Effects log page, as a controller builds it.
public final class CommandEffects {
    /// LBCC.
    public static final int CHANGES_DATA = 1 << 1;

    /// NCC.
    public static final int CHANGES_NAMESPACE = 1 << 2;

    /// NIC.
    public static final int CHANGES_INVENTORY = 1 << 3;

    private static final int SUPPORTED = 1;
    private static final int IO_COMMANDS = 1024;

    private final Fields page = Fields.allocate(4096);

    public CommandEffects admin(int effects, int... opcodes) {
        return add(0, effects, opcodes);
    }

    public CommandEffects io(int effects, int... opcodes) {
        return add(IO_COMMANDS, effects, opcodes);
    }

    private CommandEffects add(int table, int effects, int[] opcodes) {
        for (int opcode : opcodes) {
            page.u32(table + opcode * Integer.BYTES, SUPPORTED | effects);
        }
        return this;
    }

    public byte[] bytes() {
        return page.array();
    }
}
