package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;

/// The data of a Fabric Zoning Receive command: one fragment of a ZoneGroup, and the generation that it belongs to
/// (TP 8010, figure NEW.50).
public final class ZoningReceive {
    public static final int OPCODE = 0x22;
    public static final int HEADER_BYTES = 16;

    /// Set in dword 0 of the completion that brings the last fragment.
    public static final long LAST_FRAGMENT = 1L << 31;

    private static final int OPERATION = 0;
    private static final int GENERATION = 4;
    private static final int ZGFL = 8;
    private static final int GET = 2;

    private final long generation;
    private final byte[] fragment;

    public ZoningReceive(long generation, byte[] fragment) {
        this.generation = generation;
        this.fragment = fragment;
    }

    public long generation() {
        return generation;
    }

    public byte[] fragment() {
        return fragment;
    }

    public byte[] encode() {
        return Fields.allocate(HEADER_BYTES + fragment.length)
                .u8(OPERATION, GET)
                .u32(GENERATION, generation)
                .u32(ZGFL, fragment.length)
                .bytes(HEADER_BYTES, fragment)
                .array();
    }

    /// Reads what a peer sent.
    ///
    /// @throws BadInputException if the data is no fragment
    public static ZoningReceive decode(byte[] data) {
        Fields fields = Fields.wrap(data, HEADER_BYTES, "Fabric Zoning Receive data");
        if (fields.u8(OPERATION) != GET) {
            throw new BadInputException("zoning operation " + fields.u8(OPERATION) + " is not Get");
        }
        long length = fields.u32(ZGFL);
        if (length > data.length - HEADER_BYTES) {
            throw new BadInputException("a fragment of " + length + " bytes overruns its buffer of " + data.length);
        }
        return new ZoningReceive(fields.u32(GENERATION), fields.bytes(HEADER_BYTES, (int) length));
    }
}
