package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.wire.Fields;
import java.io.ByteArrayOutputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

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
        return decode(bytes, Zone::decode);
    }

    /// Gives what [#decode] would, but takes from this group each zone whose bytes are the same in `replacement`. A
    /// group is replaced whole, and mostly for the sake of one zone.
    ///
    /// @param own the bytes that this group was read from or encoded to
    public ZoneGroup decodeReplacement(Octets own, byte[] replacement) {
        record Known(Zone zone, int offset) {}
        Map<String, Known> byName = HashMap.newHashMap(zones.size());
        int offset = HEADER_BYTES;
        for (Zone zone : zones) {
            byName.put(zone.name(), new Known(zone, offset));
            offset += zone.encodedBytes();
        }
        return decode(replacement, cursor -> {
            Known known = byName.get(Zone.nextName(cursor));
            return known != null && cursor.skip(own.slice(known.offset, known.zone.encodedBytes()))
                    ? known.zone
                    : Zone.decode(cursor);
        });
    }

    private static ZoneGroup decode(byte[] bytes, Function<Cursor, Zone> zones) {
        var cursor = new Cursor(bytes);
        Fields header = cursor.next(HEADER_BYTES, "a ZoneGroup");
        var group = new ZoneGroup(ZoneGroupId.read(header, ZGORIG), cursor.repeat(header.u16(NUMZ), zones));
        cursor.requireEnd("the ZoneGroup");
        return group;
    }
}
