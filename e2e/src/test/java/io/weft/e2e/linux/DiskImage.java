package io.weft.e2e.linux;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/// What a small namespace should hold after writes of every kind of size, with a block of zeros between each two so
/// that a write that overruns shows.
final class DiskImage {
    static final int BYTES = 4 << 20;

    record Extent(int offset, int length) {}

    final byte[] image = new byte[BYTES];
    final List<Extent> extents = new ArrayList<>();

    /// The sizes lie on both sides of the limits on in-capsule data, on one data PDU and on one command.
    DiskImage(int blockSize) {
        var random = new Random(blockSize);
        int[] lengths = IntStream.concat(
                        IntStream.of(blockSize, 8 << 10, 16 << 10),
                        IntStream.of(8 << 10, 16 << 10, 128 << 10, 1 << 20, 2 << 20)
                                .map(limit -> limit + blockSize))
                .toArray();
        int offset = 0;
        for (int length : lengths) {
            byte[] data = new byte[length];
            random.nextBytes(data);
            System.arraycopy(data, 0, image, offset, length);
            extents.add(new Extent(offset, length));
            offset += length + blockSize;
        }
    }

    byte[] dataOf(Extent extent) {
        return Arrays.copyOfRange(image, extent.offset, extent.offset + extent.length);
    }

    void zero(Extent extent) {
        Arrays.fill(image, extent.offset, extent.offset + extent.length, (byte) 0);
    }

    /// The offset of the first wrong byte, or -1. A failure that printed both arrays would be useless.
    int firstDifference(byte[] actual) {
        return Arrays.mismatch(image, actual);
    }
}
