package io.weft.csi.mount.internal;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.OptionalLong;
import java.util.stream.LongStream;

/// Looks between a device's ends for what is left of a filesystem whose start has been zeroed, which fsck may yet save.
public final class Remains {
    private static final long MIB = 1 << 20;
    private static final long GIB = 1 << 30;
    private static final int BLOCK = 4096;

    /// Spare superblocks lie at multiples of a group's size. That is 8, 32 or 128 MiB in ext4. In XFS it is a quarter
    /// of the size that the volume was made with, which is most often round, and at most a TiB.
    private static final List<Long> STRIDES =
            List.of(8 * MIB, 25 * MIB, 128 * MIB, GIB, 5 * GIB, 25 * GIB, 32 * GIB, 256 * GIB, 1024 * GIB - BLOCK);

    private static final int SAMPLES_PER_STRIDE = 16;

    /// An ext4 of one group has no spare superblock, so it is read whole.
    private static final long ONE_GROUP = 136 * MIB;

    private Remains() {}

    /// The offset of a block past the filesystem's first MiB that is not zeros, if one is found.
    ///
    /// @param start where the filesystem would begin
    public static OptionalLong find(Path device, long start) throws IOException {
        return DeviceBytes.reading(device, bytes -> {
            long size = bytes.channel().size() - start;
            boolean whole = size <= ONE_GROUP;
            int length = whole ? (int) MIB : BLOCK;
            for (long offset : (whole ? multiples(MIB, size / MIB) : samples(size))
                    .map(within -> start + within)
                    .toArray()) {
                if (bytes.has(offset, length) && !bytes.isZero(offset, length)) {
                    return OptionalLong.of(offset);
                }
            }
            return OptionalLong.empty();
        });
    }

    private static LongStream samples(long size) {
        long quarter = Math.ceilDiv(size / BLOCK, 4) * BLOCK;
        return LongStream.concat(LongStream.of(quarter), STRIDES.stream().mapToLong(Long::longValue))
                .flatMap(stride -> multiples(stride, SAMPLES_PER_STRIDE));
    }

    private static LongStream multiples(long stride, long count) {
        return LongStream.rangeClosed(1, count).map(index -> index * stride);
    }
}
