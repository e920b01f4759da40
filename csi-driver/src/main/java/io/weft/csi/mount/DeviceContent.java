package io.weft.csi.mount;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;

/// Finds out what a device holds.
public final class DeviceContent {
    private static final int CHUNK_BYTES = 1 << 20;

    /// Beyond the place of every signature that blkid knows, from either end.
    private static final long EDGE_BYTES = 5L * CHUNK_BYTES;

    private static final int BLKID_NOTHING_FOUND = 2;

    private DeviceContent() {}

    /// The kind of filesystem, volume manager or partition table on the device.
    ///
    /// An empty answer does not mean blank: blkid gives the same when it cannot read.
    public static Optional<String> signature(Path device) throws IOException {
        Program.Result result =
                Program.run("blkid", "--probe", "-s", "TYPE", "-s", "PTTYPE", "-o", "value", device.toString());
        return result.status() == BLKID_NOTHING_FOUND
                ? Optional.empty()
                : Optional.of(String.join(" and ", result.orThrow().lines().toList()));
    }

    /// The offset of the first byte that is not zero. An empty answer rests on reads that all succeeded.
    ///
    /// @param whole whether to read everything rather than both ends
    public static OptionalLong firstData(Path device, boolean whole) throws IOException {
        try (var channel = FileChannel.open(device)) {
            long size = channel.size();
            if (size == 0) {
                throw new EOFException(device + " has no blocks");
            }
            if (whole || size <= 2 * EDGE_BYTES) {
                return firstData(channel, 0, size);
            }
            OptionalLong inHead = firstData(channel, 0, EDGE_BYTES);
            return inHead.isPresent() ? inHead : firstData(channel, size - EDGE_BYTES, size);
        }
    }

    private static OptionalLong firstData(FileChannel channel, long start, long end) throws IOException {
        ByteBuffer zeros = ByteBuffer.allocate(CHUNK_BYTES);
        ByteBuffer chunk = ByteBuffer.allocate(CHUNK_BYTES);
        for (long offset = start; offset < end; offset += chunk.limit()) {
            chunk.clear().limit((int) Math.min(CHUNK_BYTES, end - offset));
            if (channel.read(chunk, offset) <= 0) {
                throw new EOFException("the device ended at byte " + offset + " of " + end);
            }
            int mismatch = chunk.flip().mismatch(zeros.limit(chunk.limit()));
            if (mismatch >= 0) {
                return OptionalLong.of(offset + mismatch);
            }
        }
        return OptionalLong.empty();
    }
}
