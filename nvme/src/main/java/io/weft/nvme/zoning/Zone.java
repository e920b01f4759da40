package io.weft.nvme.zoning;

import io.weft.nvme.wire.Fields;
import java.io.ByteArrayOutputStream;
import java.util.List;

/// Hosts and subsystem ports that may discover each other (TP 8010, figure NEW.35).
public record Zone(String name, List<ZoneMember> members, List<ZoneProperty> properties) {
    private static final int ZNAME = 0;
    private static final int NUMZM = 124;
    private static final int NUMZP = 126;
    private static final int HEADER_BYTES = 128;

    static final int MAX_NAME_LENGTH = NUMZM - ZNAME - 1;

    public Zone {
        Checks.name("zone", name, MAX_NAME_LENGTH + 1);
        members = Checks.counted("members in a zone", members);
        properties = Checks.counted("properties in a zone", properties);
    }

    public Zone(String name, List<? extends ZoneMember> members) {
        this(name, List.copyOf(members), List.of());
    }

    int encodedBytes() {
        int bytes = HEADER_BYTES + members.size() * ZoneMember.BYTES;
        for (ZoneProperty property : properties) {
            bytes += property.encode().length;
        }
        return bytes;
    }

    static String nextName(Cursor cursor) {
        return cursor.peek(HEADER_BYTES, "a zone").text(ZNAME, MAX_NAME_LENGTH + 1);
    }

    void encodeTo(ByteArrayOutputStream out) {
        out.writeBytes(Fields.allocate(HEADER_BYTES)
                .nulPadded(ZNAME, MAX_NAME_LENGTH, name)
                .u16(NUMZM, members.size())
                .u16(NUMZP, properties.size())
                .array());
        members.forEach(member -> out.writeBytes(MemberFormat.encode(member)));
        properties.forEach(property -> out.writeBytes(property.encode()));
    }

    static Zone decode(Cursor cursor) {
        Fields header = cursor.next(HEADER_BYTES, "a zone");
        return new Zone(
                header.text(ZNAME, MAX_NAME_LENGTH + 1),
                cursor.repeat(header.u16(NUMZM), MemberFormat::decode),
                cursor.repeat(header.u16(NUMZP), ZoneProperty::decode));
    }
}
