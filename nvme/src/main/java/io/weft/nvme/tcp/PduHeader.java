package io.weft.nvme.tcp;

import io.weft.nvme.wire.Fields;
import java.util.Arrays;
import java.util.zip.CRC32C;

/// A PDU's header (Figures 25 to 37), with room for its digest and padding. The reader and the writer reuse one each.
final class PduHeader {
    /// The fields of every header. A fatal error points at one by its offset.
    enum Field {
        TYPE(0, 1),
        FLAGS(1, 1),
        HEADER_LENGTH(2, 1),
        DATA_START(3, 1),
        PDU_LENGTH(4, 4),

        // ICReq and ICResp
        FORMAT_VERSION(8, 2),
        ALIGNMENT(10, 1),
        DIGESTS(11, 1),
        MAX_R2T(12, 4),
        MAX_H2C_DATA(12, 4),

        // H2CTermReq and C2HTermReq
        ERROR_STATUS(8, 2),
        ERROR_INFORMATION(10, 4),

        // H2CData, C2HData and R2T
        COMMAND_ID(8, 2),
        TRANSFER_TAG(10, 2),
        DATA_OFFSET(12, 4),
        DATA_LENGTH(16, 4),

        // KDReq and KDResp
        KICKSTART_RECORDS(8, 2),
        DISCOVERY_ENTRIES(10, 2),
        KICKSTART_STATUS(8, 1),
        FAILURE_REASONS(9, 1);

        final int offset;
        private final int bytes;

        Field(int offset, int bytes) {
            this.offset = offset;
            this.bytes = bytes;
        }
    }

    static final int COMMON_BYTES = 8;
    static final int DIGEST_BYTES = 4;

    static final int HEADER_DIGEST_FLAG = 1;
    static final int DATA_DIGEST_FLAG = 1 << 1;
    static final int LAST_PDU_FLAG = 1 << 2;
    static final int SUCCESS_FLAG = 1 << 3;
    static final int KICKSTART_FLAG = 1 << 7;

    /// PDO is one byte, so data starts within this many.
    private static final int CAPACITY = 256;

    private final Fields fields = Fields.allocate(CAPACITY);
    private final CRC32C crc = new CRC32C();

    byte[] bytes() {
        return fields.array();
    }

    PduHeader reset(PduType type, int flags) {
        Arrays.fill(bytes(), 0, type.headerLength, (byte) 0);
        return set(Field.TYPE, type.code).set(Field.FLAGS, flags).set(Field.HEADER_LENGTH, type.headerLength);
    }

    long get(Field field) {
        return switch (field.bytes) {
            case Byte.BYTES -> fields.u8(field.offset);
            case Short.BYTES -> fields.u16(field.offset);
            default -> fields.u32(field.offset);
        };
    }

    /// A field of one or two bytes.
    int getInt(Field field) {
        return (int) get(field);
    }

    PduHeader set(Field field, long value) {
        switch (field.bytes) {
            case Byte.BYTES -> fields.u8(field.offset, (int) value);
            case Short.BYTES -> fields.u16(field.offset, (int) value);
            default -> fields.u32(field.offset, value);
        }
        return this;
    }

    boolean has(int flag) {
        return (get(Field.FLAGS) & flag) != 0;
    }

    void add(int flag) {
        set(Field.FLAGS, get(Field.FLAGS) | flag);
    }

    /// Copies out a capsule's queue entry.
    void getEntry(byte[] entry) {
        System.arraycopy(bytes(), COMMON_BYTES, entry, 0, entry.length);
    }

    PduHeader setEntry(byte[] entry) {
        System.arraycopy(entry, 0, bytes(), COMMON_BYTES, entry.length);
        return this;
    }

    /// HDGST as it stands after the header.
    long storedDigest() {
        return fields.u32(getInt(Field.HEADER_LENGTH));
    }

    long computeDigest() {
        crc.reset();
        crc.update(bytes(), 0, getInt(Field.HEADER_LENGTH));
        return crc.getValue();
    }

    void storeDigest() {
        fields.u32(getInt(Field.HEADER_LENGTH), computeDigest());
    }
}
