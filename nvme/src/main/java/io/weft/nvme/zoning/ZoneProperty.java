package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.HexFormat;

/// A property of a zone (TP 8010, 8.NEW.3.5). Every type is carried unchanged, known or not.
///
/// @param hex the bytes after the type and length
public record ZoneProperty(int type, String hex) {
    private static final int ZPTYPE = 0;
    private static final int ZPLEN = 1;
    private static final int ZPVAL = 3;

    /// Asks the network to filter packets by this zone (figure NEW.47).
    public static final ZoneProperty FABRIC_ENFORCED = new ZoneProperty(1, "01");

    public ZoneProperty {
        if (type < 0 || type > 0xff) {
            throw new BadInputException("zone property type " + type + " is outside 0 to 255");
        }
        hex = Checks.hex("a zone property", hex, 0xffff - ZPVAL);
    }

    byte[] encode() {
        byte[] value = HexFormat.of().parseHex(hex);
        return Fields.allocate(ZPVAL + value.length)
                .u8(ZPTYPE, type)
                .u16(ZPLEN, ZPVAL + value.length)
                .bytes(ZPVAL, value)
                .array();
    }

    static ZoneProperty decode(Cursor cursor) {
        Fields header = cursor.next(ZPVAL, "a zone property");
        if (header.u16(ZPLEN) < ZPVAL) {
            throw new BadInputException("a zone property of " + header.u16(ZPLEN) + " bytes cannot hold its header");
        }
        Fields value = cursor.next(header.u16(ZPLEN) - ZPVAL, "a zone property's value");
        return new ZoneProperty(header.u8(ZPTYPE), HexFormat.of().formatHex(value.array()));
    }
}
