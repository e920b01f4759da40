package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.io.ByteArrayOutputStream;
import java.util.List;

/// Zones that are activated, replaced and removed as one (TP 8010, figure NEW.34).
public record ZoneGroup(ZoneGroupId id, List<Zone> zones) {
    /// The largest encoded ZoneGroup that Weft sends or takes: about 130,000 members.
    public static final int MAX_BYTES = 32 << 20;

    private static final int ZGORIG = 0;
    private static final int NUMZ = 254;
    private static final int HEADER_BYTES = 256;

    public ZoneGroup {
        zones = Checks.counted("zones in a ZoneGroup", zones);
    }

    /// The structure, padded to whole dwords.
    ///
    /// @throws BadInputException if it would exceed [#MAX_BYTES]
    public byte[] encode() {
        var out = new ByteArrayOutputStream();
        out.writeBytes(id.write(Fields.allocate(HEADER_BYTES), ZGORIG)
                .u16(NUMZ, zones.size())
                .array());
        for (Zone zone : zones) {
            zone.encodeTo(out);
            if (out.size() > MAX_BYTES) {
                throw new BadInputException(
                        "ZoneGroup " + id + " exceeds " + (MAX_BYTES >> 20) + " MiB; split it into several");
            }
        }
        out.writeBytes(new byte[Math.floorMod(-out.size(), Integer.BYTES)]);
        return out.toByteArray();
    }

    /// Reads what a peer sent.
    ///
    /// @throws BadInputException if the bytes are not exactly one ZoneGroup
    public static ZoneGroup decode(byte[] bytes) {
        var cursor = new Cursor(bytes);
        Fields header = cursor.next(HEADER_BYTES, "a ZoneGroup");
        var group = new ZoneGroup(ZoneGroupId.read(header, ZGORIG), cursor.repeat(header.u16(NUMZ), Zone::decode));
        cursor.requireEnd("the ZoneGroup");
        return group;
    }
}
