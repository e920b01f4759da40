package io.weft.nvme.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.UUID;

/// The bytes of a cold wire structure, read and written by offset in the field types that NVMe uses. Numbers are
/// little-endian and unsigned.
public final class Fields {
    /// The room that structures leave for an NQN, unless they say otherwise.
    public static final int NQN_BYTES = 256;

    private static final VarHandle SHORT = MethodHandles.byteArrayViewVarHandle(short[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle INT = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle LONG = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private final byte[] array;

    private Fields(byte[] bytes) {
        array = bytes;
    }

    public static Fields allocate(int length) {
        return new Fields(new byte[length]);
    }

    /// A view of a structure from a peer.
    ///
    /// @throws BadInputException if there are fewer than `minLength` bytes of `structure`
    public static Fields wrap(byte[] bytes, int minLength, String structure) {
        if (bytes.length < minLength) {
            throw new BadInputException(structure + " has " + bytes.length + " bytes and needs " + minLength);
        }
        return new Fields(bytes);
    }

    public byte[] array() {
        return array;
    }

    public int u8(int offset) {
        return Byte.toUnsignedInt(array[offset]);
    }

    public Fields u8(int offset, int value) {
        array[offset] = (byte) value;
        return this;
    }

    public int u16(int offset) {
        return Short.toUnsignedInt((short) SHORT.get(array, offset));
    }

    public Fields u16(int offset, int value) {
        SHORT.set(array, offset, (short) value);
        return this;
    }

    public long u32(int offset) {
        return Integer.toUnsignedLong((int) INT.get(array, offset));
    }

    public Fields u32(int offset, long value) {
        INT.set(array, offset, (int) value);
        return this;
    }

    public long u64(int offset) {
        return (long) LONG.get(array, offset);
    }

    public Fields u64(int offset, long value) {
        LONG.set(array, offset, value);
        return this;
    }

    public byte[] bytes(int offset, int length) {
        byte[] bytes = new byte[length];
        System.arraycopy(array, offset, bytes, 0, length);
        return bytes;
    }

    public Fields bytes(int offset, byte[] value) {
        System.arraycopy(value, 0, array, offset, value.length);
        return this;
    }

    /// A UUID or NGUID, which unlike numbers has its most significant byte first.
    public UUID uuid(int offset) {
        return new UUID(Long.reverseBytes(u64(offset)), Long.reverseBytes(u64(offset + Long.BYTES)));
    }

    UUID eui64(int offset) {
        return new UUID(0, Long.reverseBytes(u64(offset)));
    }

    public Fields uuid(int offset, UUID value) {
        return u64(offset, Long.reverseBytes(value.getMostSignificantBits()))
                .u64(offset + Long.BYTES, Long.reverseBytes(value.getLeastSignificantBits()));
    }

    /// Text without its padding. Peers pad with blanks or NULs, whichever the field calls for, so both are taken.
    public String text(int offset, int length) {
        return new String(array(), offset, lengthBeforeNul(offset, length), UTF_8).stripTrailing();
    }

    /// Text padded with blanks, as ASCII fields are.
    public Fields blankPadded(int offset, int length, String value) {
        return padded(offset, length, value, ' ');
    }

    /// Text padded with NULs, as UTF-8 fields are.
    public Fields nulPadded(int offset, int length, String value) {
        return padded(offset, length, value, '\0');
    }

    /// An NQN, which ends at a NUL, or else is padded with blanks.
    ///
    /// @throws BadInputException if the field holds no NQN
    public Nqn nqn(int offset) {
        int length = lengthBeforeNul(offset, Nqn.MAX_BYTES + 1);
        if (length > Nqn.MAX_BYTES) {
            while (length > 0 && array[offset + length - 1] == ' ') {
                length--;
            }
        }
        String name = new String(array(), offset, length, UTF_8);
        try {
            // The strict decoder is slow, and differs only where this one has put a replacement character.
            return new Nqn(
                    name.indexOf('\ufffd') < 0
                            ? name
                            : UTF_8.newDecoder()
                                    .decode(ByteBuffer.wrap(array, offset, length))
                                    .toString());
        } catch (CharacterCodingException e) {
            throw new BadInputException("an NQN is not valid UTF-8", e);
        }
    }

    public Fields nqn(int offset, Nqn value) {
        return nulPadded(offset, Nqn.MAX_BYTES + 1, value.value());
    }

    private Fields padded(int offset, int length, String value, char padding) {
        byte[] text = value.getBytes(UTF_8);
        if (text.length > length) {
            throw new BadInputException(Printable.quote(value) + " is longer than " + length + " bytes");
        }
        Arrays.fill(array(), offset, offset + length, (byte) padding);
        return bytes(offset, text);
    }

    private int lengthBeforeNul(int offset, int limit) {
        int length = 0;
        while (length < limit && array[offset + length] != 0) {
            length++;
        }
        return length;
    }
}
