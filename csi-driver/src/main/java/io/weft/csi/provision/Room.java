package io.weft.csi.provision;

/// What a subsystem has left for new volumes, in bytes: in all, and in one piece.
public record Room(long total, long largest) {
    public static final Room NONE = new Room(0, 0);
}
