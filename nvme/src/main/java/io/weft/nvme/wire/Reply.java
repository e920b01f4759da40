package io.weft.nvme.wire;

/// What a successful command gives back: dwords 0 and 1 of its completion, and its data, if it returns any.
public record Reply(long result, byte[] data) {
    public static final Reply EMPTY = new Reply(0, new byte[0]);

    public static Reply of(long result) {
        return new Reply(result, EMPTY.data);
    }

    public static Reply of(byte[] data) {
        return new Reply(0, data);
    }

    /// Dword 0 alone.
    public int dword0() {
        return (int) result;
    }
}
