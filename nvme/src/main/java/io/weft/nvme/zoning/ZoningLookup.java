package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;

/// The data of a Fabric Zoning Lookup command, which begins each zoning operation and answers with the ZoneGroup's key
/// (TP 8010, figures NEW.49, NEW.51 and NEW.53).
public record ZoningLookup(Operation operation, ZoneGroupId group) {
    public static final int OPCODE = 0x25;

    private static final int OPERATION = 0;
    private static final int GROUP = 4;
    private static final int BYTES = 258;
    private static final int PADDED_BYTES = 260;

    public enum Operation {
        GET(1),
        ADD_OR_REPLACE(3),
        REMOVE(5);

        private final int code;

        Operation(int code) {
            this.code = code;
        }
    }

    public byte[] encode() {
        return group.write(Fields.allocate(PADDED_BYTES).u8(OPERATION, operation.code), GROUP)
                .array();
    }

    /// Reads what a peer sent.
    ///
    /// @throws BadInputException if the bytes are no lookup
    public static ZoningLookup decode(byte[] bytes) {
        Fields fields = Fields.wrap(bytes, BYTES, "Fabric Zoning Lookup data");
        for (Operation operation : Operation.values()) {
            if (operation.code == fields.u8(OPERATION)) {
                return new ZoningLookup(operation, ZoneGroupId.read(fields, GROUP));
            }
        }
        throw new BadInputException("zoning operation " + fields.u8(OPERATION) + " is not a lookup");
    }
}
