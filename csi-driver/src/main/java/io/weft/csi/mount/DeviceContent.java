package io.weft.csi.mount;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.blockdev.linux.Bystander;
import io.weft.csi.mount.internal.FilesystemTools;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;

/// Finds out what a device holds.
public final class DeviceContent {
    private static final int CHUNK_BYTES = 1 << 20;

    /// Beyond the place of every signature that blkid knows, from either end.
    private static final long EDGE_BYTES = 5L * CHUNK_BYTES;

    private static final String XFS_MAGIC = "XFSB";

    /// The offset of `sb_inprogress`.
    private static final int XFS_IN_PROGRESS = 126;

    private DeviceContent() {}

    /// The kind of filesystem, volume manager or partition table on the device.
    ///
    /// An empty answer does not mean blank: blkid gives the same when it cannot read.
    public static Optional<String> signature(Path device) throws IOException {
        return FilesystemTools.INSTALLED.signature(device);
    }

    /// The offset of the first byte that is not zero. An empty answer rests on reads that all succeeded.
    ///
    /// @param whole whether to read everything rather than both ends
    public static OptionalLong firstData(Path device, boolean whole) throws IOException {
        return firstData(device, 0, whole);
    }

    /// The same, of a device that is taken to begin at `start`.
    public static OptionalLong firstData(Path device, long start, boolean whole) throws IOException {
        // The engine may be in this process.
        return Bystander.call(() -> scan(device, start, whole));
    }

    /// Whether the device starts with an XFS superblock that mkfs has written but not yet declared finished.
    public static boolean isUnfinishedXfs(Path device) throws IOException {
        byte[] start = Bystander.call(() -> {
            try (var in = Files.newInputStream(device)) {
                return in.readNBytes(XFS_IN_PROGRESS + 1);
            }
        });
        return new String(start, ISO_8859_1).startsWith(XFS_MAGIC) && start[XFS_IN_PROGRESS] != 0;
    }

    private static OptionalLong scan(Path device, long start, boolean whole) throws IOException {
        try (var channel = FileChannel.open(device)) {
            long size = channel.size();
            if (size == 0) {
                throw new EOFException(device + " has no blocks");
            }
            if (whole || size - start <= 2 * EDGE_BYTES) {
                return firstData(channel, start, size);
            }
            OptionalLong inHead = firstData(channel, start, start + EDGE_BYTES);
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
