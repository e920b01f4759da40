package io.weft.nvme.wire;

/// The Get Log Page command.
///
/// @param specific LSP, the Log Specific Parameter
/// @param retainEvent RAE: reading leaves the log's asynchronous event masked
/// @param offset in bytes, or with `byIndex` in entries
/// @param length in bytes, a multiple of four
public record GetLogPage(
        int page, int namespaceId, int specific, boolean retainEvent, boolean byIndex, long offset, long length) {
    public static final int SUPPORTED_LOG_PAGES = 0x00;
    public static final int ERROR_INFORMATION = 0x01;
    public static final int HEALTH = 0x02;
    public static final int FIRMWARE_SLOTS = 0x03;
    public static final int CHANGED_NAMESPACES = 0x04;
    public static final int COMMAND_EFFECTS = 0x05;
    public static final int ASYMMETRIC_ACCESS = 0x0c;
    public static final int CROSS_CONTROLLER_RESET = 0x1e;
    public static final int DISCOVERY = 0x70;
    public static final int HOST_DISCOVERY = 0x71;

    private static final int RETAIN_EVENT = 1 << 15;
    private static final int INDEX_OFFSET = 1 << 23;

    /// The first `length` bytes of a page.
    public static GetLogPage of(int page, int length) {
        return new GetLogPage(page, 0, 0, false, false, 0, length);
    }

    public static GetLogPage parse(Command command) {
        int dword10 = command.dword(10);
        long dwords = ((command.dword(11) & 0xffffL) << 16 | dword10 >>> 16) + 1;
        return new GetLogPage(
                dword10 & 0xff,
                command.namespaceId(),
                (dword10 >>> 8) & 0x7f,
                (dword10 & RETAIN_EVENT) != 0,
                (command.dword(14) & INDEX_OFFSET) != 0,
                command.qword(12),
                dwords * Integer.BYTES);
    }

    public Command command() {
        int lastDword = (int) (length / Integer.BYTES - 1);
        return Command.of(Opcode.Admin.GET_LOG_PAGE)
                .namespaceId(namespaceId)
                .dword(10, page | specific << 8 | (retainEvent ? RETAIN_EVENT : 0) | lastDword << 16)
                .dword(11, lastDword >>> 16)
                .qword(12, offset)
                .dword(14, byIndex ? INDEX_OFFSET : 0);
    }

    /// The part of `log` that this command asks for by byte offset, with zeros past its end.
    public byte[] slice(byte[] log) throws StatusException {
        if (byIndex || offset < 0 || offset > log.length || offset % Integer.BYTES != 0) {
            throw new StatusException(Status.INVALID_FIELD, "the offset is not a dword within the log");
        }
        byte[] part = new byte[Math.toIntExact(length)];
        System.arraycopy(log, (int) offset, part, 0, (int) Math.min(length, log.length - offset));
        return part;
    }
}
