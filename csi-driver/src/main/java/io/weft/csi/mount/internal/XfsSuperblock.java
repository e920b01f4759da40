package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;

/// Linux's `struct xfs_dsb`.
record XfsSuperblock(boolean isUnused) implements Superblock {
    private static final int BYTES = 512;
    private static final int MAGIC = 0x58465342;

    private static final int BLOCK_SIZE = 4;
    private static final int LOG_START = 48;
    private static final int AG_BLOCKS = 84;
    private static final int AG_BLOCK_LOG = 124;
    private static final int IN_PROGRESS = 126;
    private static final int INODES = 128;
    private static final int FREE_INODES = 136;

    /// The root, and two for the realtime section.
    private static final int OWN_INODES = 3;

    /// mkfs writes at most 256 KiB of the log, and the first mount stamps the 2 MiB that follow.
    private static final int STAMPED_BY_A_MOUNT = 1 << 20;

    static Optional<XfsSuperblock> read(DeviceBytes device) throws IOException {
        ByteBuffer fields = device.read(0, BYTES);
        if (fields.getInt(0) != MAGIC) {
            return Optional.empty();
        }
        // After a crash the counts are stale, and only the log knows of the files.
        boolean countsNoFiles = fields.getLong(INODES) - fields.getLong(FREE_INODES) <= OWN_INODES;
        long stamp = logOffset(fields) + STAMPED_BY_A_MOUNT;
        boolean neverMounted =
                fields.get(IN_PROGRESS) != 0 || (device.has(stamp, BYTES) && device.isZero(stamp, BYTES));
        return Optional.of(new XfsSuperblock(countsNoFiles && neverMounted));
    }

    /// A block number has its allocation group in the upper bits.
    private static long logOffset(ByteBuffer fields) {
        long start = fields.getLong(LOG_START);
        int bits = fields.get(AG_BLOCK_LOG);
        long block = (start >>> bits) * Integer.toUnsignedLong(fields.getInt(AG_BLOCKS)) + (start & ((1L << bits) - 1));
        return block * fields.getInt(BLOCK_SIZE);
    }

    @Override
    public Filesystem filesystem() {
        return Filesystem.XFS;
    }
}
