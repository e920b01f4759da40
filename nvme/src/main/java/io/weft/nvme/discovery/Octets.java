package io.weft.nvme.discovery;

import java.util.Arrays;
import java.util.HexFormat;

/// Bytes that are carried but not interpreted. Unlike an array they cannot change, and they compare by content.
public final class Octets {
    public static final Octets NONE = new Octets(new byte[0]);

    private final byte[] bytes;

    private Octets(byte[] bytes) {
        this.bytes = bytes;
    }

    public static Octets of(byte... bytes) {
        return copyOf(bytes, bytes.length);
    }

    /// The first `length` of `bytes`.
    public static Octets copyOf(byte[] bytes, int length) {
        return length == 0 ? NONE : new Octets(Arrays.copyOf(bytes, length));
    }

    public int length() {
        return bytes.length;
    }

    public byte[] toArray() {
        return bytes.clone();
    }

    public byte[] slice(int offset, int length) {
        return Arrays.copyOfRange(bytes, offset, offset + length);
    }

    /// The byte at `index`, where everything past the end is padding and so zero.
    int unsigned(int index) {
        return index < bytes.length ? Byte.toUnsignedInt(bytes[index]) : 0;
    }

    Octets withoutPadding() {
        int length = bytes.length;
        while (length > 0 && bytes[length - 1] == 0) {
            length--;
        }
        return length == bytes.length ? this : copyOf(bytes, length);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Octets that && Arrays.equals(bytes, that.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }

    @Override
    public String toString() {
        return HexFormat.of().formatHex(bytes);
    }
}
