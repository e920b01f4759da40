package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Command;

/// Command dwords 10 to 12 of Fabric Zoning Send and Receive (TP 8010, figures NEW.19 to NEW.21 and NEW.24 to
/// NEW.26).
///
/// @param key the ZoneGroup's key from the lookup (ZDK), which is dword 10
/// @param offset where in the ZoneGroup the fragment lies (ZDO), which is dword 11
/// @param length NUMD in bytes; unlike most counts, NUMD is not zero-based
/// @param last whether a Send carries the last fragment (LF)
public record ZoningTransfer(int key, int offset, int length, boolean last) {
    private static final int LF = 1 << 31;
    private static final int ZDKC = 1 << 28;
    private static final int NUMD = ZDKC - 1;

    public ZoningTransfer {
        if (offset < 0 || offset % Integer.BYTES != 0) {
            throw new BadInputException(
                    "zoning data offset " + Integer.toUnsignedString(offset) + " is unaligned or too large");
        }
        if (length <= 0 || length % Integer.BYTES != 0 || length / Integer.BYTES > NUMD) {
            throw new BadInputException("a zoning transfer of " + length + " bytes is not a valid number of dwords");
        }
    }

    /// Reads what a peer sent.
    ///
    /// @throws BadInputException if the dwords are not valid for a CDC
    public static ZoningTransfer parse(Command command) {
        int dword12 = command.dword(12);
        if ((dword12 & ZDKC) != 0) {
            throw new BadInputException("ZDKC asks for a transaction on a DDC, and this is a CDC");
        }
        return new ZoningTransfer(
                command.dword(10), command.dword(11), (dword12 & NUMD) * Integer.BYTES, (dword12 & LF) != 0);
    }

    public Command command(int opcode) {
        return Command.of(opcode).dword(10, key).dword(11, offset).dword(12, length / Integer.BYTES | (last ? LF : 0));
    }

    /// Peers differ on whether NUMD counts the header, so the buffer's length decides and NUMD may be either.
    ///
    /// @throws BadInputException if it is neither
    public void requireLength(long bufferBytes, int headerBytes) {
        if (bufferBytes != length && bufferBytes != length + headerBytes) {
            throw new BadInputException("NUMD gives " + length + " bytes for a buffer of " + bufferBytes);
        }
    }
}
