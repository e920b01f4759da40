package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;

/// The data of a Fabric Zoning Send command: one fragment of a ZoneGroup to add or replace (TP 8010, figure NEW.52).
public final class ZoningSend {
    public static final int OPCODE = 0x29;
    public static final int HEADER_BYTES = 4;

    private static final int OPERATION = 0;
    private static final int ADD_OR_REPLACE = 4;

    private ZoningSend() {}

    public static byte[] encode(byte[] fragment) {
        return Fields.allocate(HEADER_BYTES + fragment.length)
                .u8(OPERATION, ADD_OR_REPLACE)
                .bytes(HEADER_BYTES, fragment)
                .array();
    }

    /// The fragment in `data`. NUMD should leave the header out, but a sender that counts it is understood too.
    ///
    /// @throws BadInputException if the data is no fragment, or NUMD agrees with neither reading
    public static byte[] decode(ZoningTransfer transfer, byte[] data) {
        Fields fields = Fields.wrap(data, HEADER_BYTES + Integer.BYTES, "Fabric Zoning Send data");
        if (fields.u8(OPERATION) != ADD_OR_REPLACE) {
            throw new BadInputException("zoning operation " + fields.u8(OPERATION) + " is not Add/Replace");
        }
        transfer.requireLength(data.length, HEADER_BYTES);
        return fields.bytes(HEADER_BYTES, data.length - HEADER_BYTES);
    }
}
