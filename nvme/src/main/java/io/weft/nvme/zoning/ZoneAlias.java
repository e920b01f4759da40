package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.nvme.wire.Fields;
import java.io.ByteArrayOutputStream;
import java.util.List;

/// A named list of members for zones to share (TP 8010, figure NEW.48).
public record ZoneAlias(String name, List<ZoneMember> members) {
    static final int NAME_BYTES = 124;

    private static final int ZANAME = 0;
    private static final int NUMZAM = 124;
    private static final int HEADER_BYTES = 128;

    public ZoneAlias {
        Checks.name("ZoneAlias", name, NAME_BYTES);
        members = Checks.counted("members in a ZoneAlias", members);
        if (members.stream().anyMatch(ZoneMember.Alias.class::isInstance)) {
            throw new BadInputException("ZoneAlias " + Printable.quote(name) + " names another; aliases do not nest");
        }
    }

    public byte[] encode() {
        var out = new ByteArrayOutputStream();
        out.writeBytes(Fields.allocate(HEADER_BYTES)
                .nulPadded(ZANAME, NAME_BYTES, name)
                .u16(NUMZAM, members.size())
                .array());
        members.forEach(member -> out.writeBytes(MemberFormat.encode(member)));
        return out.toByteArray();
    }

    /// Reads what a peer sent.
    ///
    /// @throws BadInputException if the bytes are not exactly one ZoneAlias
    public static ZoneAlias decode(byte[] bytes) {
        var cursor = new Cursor(bytes);
        Fields header = cursor.next(HEADER_BYTES, "a ZoneAlias");
        var alias =
                new ZoneAlias(header.text(ZANAME, NAME_BYTES), cursor.repeat(header.u16(NUMZAM), MemberFormat::decode));
        cursor.requireEnd("the ZoneAlias");
        return alias;
    }
}
