package io.weft.nvme.wire;

import io.netty.buffer.ByteBuf;

/// The fields of Read, Write, Write Zeroes and Dataset Management, read and written in place.
public final class BlockCommand {
    /// The most blocks that NLB can count.
    public static final int MAX_BLOCKS = 1 << 16;

    /// FUA: the data is durable before the command completes.
    public static final int FORCE_UNIT_ACCESS = 1 << 30;

    /// DEAC, for Write Zeroes.
    public static final int DEALLOCATE = 1 << 25;

    /// The size of one Dataset Management range.
    public static final int RANGE_BYTES = 16;

    private static final int RANGE_BLOCKS = 4;
    private static final int RANGE_START = 8;
    private static final int DEALLOCATE_ATTRIBUTE = 1 << 2;

    private BlockCommand() {}

    public static Command setBlocks(Command command, long start, int count, int flags) {
        return command.qword(10, start).dword(12, (count - 1) | flags);
    }

    public static long start(Command command) {
        return command.qword(10);
    }

    public static int count(Command command) {
        return (command.dword(12) & 0xffff) + 1;
    }

    public static boolean has(Command command, int flag) {
        return (command.dword(12) & flag) != 0;
    }

    /// Makes `command` deallocate one range, which is written to the start of `ranges`.
    public static void setDeallocation(Command command, ByteBuf ranges, long start, long count) {
        command.dword(10, 0).dword(11, DEALLOCATE_ATTRIBUTE);
        ranges.setIntLE(0, 0).setIntLE(RANGE_BLOCKS, (int) count).setLongLE(RANGE_START, start);
    }

    public static boolean deallocates(Command datasetManagement) {
        return (datasetManagement.dword(11) & DEALLOCATE_ATTRIBUTE) != 0;
    }

    public static int rangeCount(Command datasetManagement) {
        return (datasetManagement.dword(10) & 0xff) + 1;
    }

    public static long rangeStart(ByteBuf ranges, int index) {
        return ranges.getLongLE(index * RANGE_BYTES + RANGE_START);
    }

    public static long rangeBlocks(ByteBuf ranges, int index) {
        return ranges.getUnsignedIntLE(index * RANGE_BYTES + RANGE_BLOCKS);
    }
}
