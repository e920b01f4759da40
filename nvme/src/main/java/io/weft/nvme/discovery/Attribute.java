package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.UUID;

/// An extended attribute (TP 8010, Figure NEW.12). Those of unknown type are carried as they came.
public record Attribute(int type, Octets value) {
    public static final int HOST_ID = 1;
    static final int SYMBOLIC_NAME = 2;

    private static final int EXATTYPE = 0;
    private static final int EXATLEN = 2;
    private static final int EXATVAL = 4;
    private static final int HOST_ID_BYTES = 16;
    private static final int MAX_NAME_BYTES = 256;
    private static final int MAX_VALUE_BYTES = 0xfffc;

    public Attribute {
        int length = value.length();
        boolean fits = switch (type) {
            case HOST_ID -> length == HOST_ID_BYTES;
            case SYMBOLIC_NAME -> length <= MAX_NAME_BYTES;
            default -> length <= MAX_VALUE_BYTES;
        };
        if (!fits || length == 0 || length % Integer.BYTES != 0) {
            throw new BadInputException(
                    "an extended attribute of type %Xh cannot have %d bytes".formatted(type, length));
        }
    }

    public static Attribute hostId(UUID id) {
        return new Attribute(
                HOST_ID, Octets.of(Fields.allocate(HOST_ID_BYTES).uuid(0, id).array()));
    }

    public static Attribute symbolicName(String name) {
        String ascii = Ascii.require(name, MAX_NAME_BYTES, "the symbolic name");
        int length = Math.ceilDiv(ascii.length(), Integer.BYTES) * Integer.BYTES;
        return new Attribute(
                SYMBOLIC_NAME,
                Octets.of(Fields.allocate(length).nulPadded(0, length, ascii).array()));
    }

    UUID asUuid() {
        return Fields.wrap(value.toArray(), HOST_ID_BYTES, "a Host Identifier").uuid(0);
    }

    String asText() {
        return Ascii.coerce(Fields.wrap(value.toArray(), 0, "a name").text(0, value.length()), MAX_NAME_BYTES);
    }

    int length() {
        return EXATVAL + value.length();
    }

    void write(Fields out, int at) {
        out.u16(at + EXATTYPE, type).u16(at + EXATLEN, value.length()).bytes(at + EXATVAL, value.toArray());
    }

    static Attribute read(Fields in, int at, int end) {
        if (end - at < EXATVAL || end - at - EXATVAL < in.u16(at + EXATLEN)) {
            throw new BadInputException("an extended attribute runs past the end of its entry");
        }
        return new Attribute(in.u16(at + EXATTYPE), Octets.of(in.bytes(at + EXATVAL, in.u16(at + EXATLEN))));
    }
}
