package io.weft.nvme.tcp;

/// Which CRC32C digests a connection carries (3.3.1.1).
public record Digests(boolean header, boolean data) {
    public static final Digests NONE = new Digests(false, false);
    public static final Digests BOTH = new Digests(true, true);

    private static final int HEADER = 1;
    private static final int DATA = 2;

    static Digests fromField(int bits) {
        return new Digests((bits & HEADER) != 0, (bits & DATA) != 0);
    }

    int toField() {
        return (header ? HEADER : 0) | (data ? DATA : 0);
    }

    boolean includes(Digests other) {
        return (other.toField() & ~toField()) == 0;
    }
}
