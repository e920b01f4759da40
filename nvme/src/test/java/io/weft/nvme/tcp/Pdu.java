package io.weft.nvme.tcp;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.zip.CRC32C;

/// Builds and reads PDUs by the specification's numbers alone, so that the codec is not checked against itself.
final class Pdu {
    private final ByteBuffer bytes;

    Pdu(byte[] bytes) {
        this.bytes = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    static Pdu of(int type, int flags, int headerLength) {
        return new Pdu(new byte[headerLength])
                .u8(0, type)
                .u8(1, flags)
                .u8(2, headerLength)
                .u32(4, headerLength);
    }

    static Pdu icReq(int digests) {
        return of(0x00, 0, 128).u8(11, digests);
    }

    static Pdu icResp(int digests) {
        return of(0x01, 0, 128).u8(11, digests).u32(12, 4096);
    }

    static Pdu command(int opcode, int id, int sglType, int sglLength) {
        return of(0x04, 0, 72).u8(8, opcode).u16(10, id).u32(40, sglLength).u8(47, sglType);
    }

    static Pdu response(int id, int status) {
        return of(0x05, 0, 24).u16(20, id).u16(22, status << 1);
    }

    static Pdu h2cData(int flags, int id, int tag, int offset, byte[] data) {
        return of(0x06, flags, 24)
                .u16(8, id)
                .u16(10, tag)
                .u32(12, offset)
                .u32(16, data.length)
                .data(24, data);
    }

    static Pdu c2hData(int flags, int id, int offset, byte[] data) {
        return h2cData(flags, id, 0, offset, data).u8(0, 0x07);
    }

    static Pdu r2t(int id, int tag, int offset, int length) {
        return of(0x09, 0, 24).u16(8, id).u16(10, tag).u32(12, offset).u32(16, length);
    }

    static byte[] pattern(int length) {
        byte[] data = new byte[length];
        for (int i = 0; i < length; i++) {
            data[i] = (byte) (i * 7 + i / 256);
        }
        return data;
    }

    static byte[] join(Pdu... pdus) {
        var all = new ByteArrayOutputStream();
        Arrays.stream(pdus).forEach(pdu -> all.writeBytes(pdu.bytes()));
        return all.toByteArray();
    }

    /// A copy with `data` at byte `start`.
    Pdu data(int start, byte[] data) {
        byte[] all = Arrays.copyOf(bytes(), start + data.length);
        System.arraycopy(data, 0, all, start, data.length);
        return new Pdu(all).u8(3, start).u32(4, all.length);
    }

    byte[] data() {
        return Arrays.copyOfRange(bytes(), u8(3), bytes().length - ((u8(1) & 2) != 0 ? 4 : 0));
    }

    /// A copy of a PDU without padding, with both digests.
    Pdu digested() {
        int headerLength = u8(2);
        byte[] data = Arrays.copyOfRange(bytes(), headerLength, bytes().length);
        var copy = new Pdu(Arrays.copyOf(bytes(), headerLength + 4 + (data.length == 0 ? 0 : data.length + 4)));
        copy.u8(1, u8(1) | (data.length == 0 ? 1 : 3)).u32(4, copy.bytes().length);
        if (data.length > 0) {
            copy.u8(3, u8(3) == 0 ? 0 : headerLength + 4).bytes.put(headerLength + 4, data);
            copy.u32(headerLength + 4 + data.length, crc(data));
        }
        return copy.u32(headerLength, crc(Arrays.copyOf(copy.bytes(), headerLength)));
    }

    private static int crc(byte[] data) {
        var crc = new CRC32C();
        crc.update(data);
        return (int) crc.getValue();
    }

    /// Flips a bit of one byte; a negative offset counts from the end.
    Pdu corrupt(int offset) {
        int at = Math.floorMod(offset, bytes().length);
        return u8(at, u8(at) ^ 0x10);
    }

    byte[] bytes() {
        return bytes.array();
    }

    int u8(int offset) {
        return Byte.toUnsignedInt(bytes.get(offset));
    }

    Pdu u8(int offset, int value) {
        bytes.put(offset, (byte) value);
        return this;
    }

    int u16(int offset) {
        return Short.toUnsignedInt(bytes.getShort(offset));
    }

    Pdu u16(int offset, int value) {
        bytes.putShort(offset, (short) value);
        return this;
    }

    int u32(int offset) {
        return bytes.getInt(offset);
    }

    Pdu u32(int offset, int value) {
        bytes.putInt(offset, value);
        return this;
    }

    /// Of a response capsule: type and code.
    int status() {
        return (u16(22) >>> 1) & 0x7ff;
    }
}
