package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;

/// Linux's `struct ext4_super_block`.
record Ext4Superblock(ByteBuffer fields) implements Superblock {
    private static final int OFFSET = 1024;
    private static final int BYTES = 1024;
    private static final short EXT_MAGIC = (short) 0xef53;

    private static final int INODES = 0x00;
    private static final int BLOCKS = 0x04;
    private static final int FREE_INODES = 0x10;
    private static final int FIRST_DATA_BLOCK = 0x14;
    private static final int LOG_BLOCK_SIZE = 0x18;
    private static final int BLOCKS_PER_GROUP = 0x20;
    private static final int INODES_PER_GROUP = 0x28;
    private static final int MOUNT_TIME = 0x2c;
    private static final int MAGIC = 0x38;
    private static final int INCOMPAT = 0x60;
    private static final int RO_COMPAT = 0x64;
    private static final int RESERVED_GDT_BLOCKS = 0xce;
    private static final int DESCRIPTOR_SIZE = 0xfe;
    private static final int BLOCKS_HIGH = 0x150;

    private static final int INCOMPAT_META_BG = 0x10;
    private static final int INCOMPAT_64BIT = 0x80;
    private static final int RO_COMPAT_BIGALLOC = 0x200;

    private static final int NARROW_DESCRIPTOR_BYTES = 32;
    private static final long MAX_32_BITS = 0xffffffffL;

    /// Ten reserved ones, lost+found, and the files for orphans and for project quotas.
    private static final int OWN_INODES = 13;

    static Optional<Ext4Superblock> read(DeviceBytes device) throws IOException {
        ByteBuffer fields = device.read(OFFSET, BYTES).order(ByteOrder.LITTLE_ENDIAN);
        return fields.getShort(MAGIC) == EXT_MAGIC ? Optional.of(new Ext4Superblock(fields)) : Optional.empty();
    }

    @Override
    public Filesystem filesystem() {
        return Filesystem.EXT4;
    }

    @Override
    public boolean isUnused() {
        return mountTime() == 0 && word(INODES) - word(FREE_INODES) <= OWN_INODES;
    }

    long mountTime() {
        return word(MOUNT_TIME);
    }

    long blockBytes() {
        return 1024L << fields.getInt(LOG_BLOCK_SIZE);
    }

    long blocks() {
        return word(BLOCKS) | (has(INCOMPAT, INCOMPAT_64BIT) ? word(BLOCKS_HIGH) << Integer.SIZE : 0);
    }

    /// The most blocks to which resize2fs grows it by only adding groups. For more, the table of groups needs room
    /// that files and inodes have to be moved out of.
    long mostBlocksInPlace() {
        if (has(RO_COMPAT, RO_COMPAT_BIGALLOC)) {
            // resize2fs itself calls that untested.
            return blocks();
        }
        boolean wide = has(INCOMPAT, INCOMPAT_64BIT);
        long groups = MAX_32_BITS / word(INODES_PER_GROUP);
        if (!has(INCOMPAT, INCOMPAT_META_BG)) {
            long groupsPerBlock = blockBytes() / (wide ? half(DESCRIPTOR_SIZE) : NARROW_DESCRIPTOR_BYTES);
            long tableBlocks = Math.ceilDiv(blocks() - word(FIRST_DATA_BLOCK), word(BLOCKS_PER_GROUP) * groupsPerBlock);
            groups = Math.min(groups, (tableBlocks + half(RESERVED_GDT_BLOCKS)) * groupsPerBlock);
        }
        long most = word(FIRST_DATA_BLOCK) + groups * word(BLOCKS_PER_GROUP);
        return wide ? most : Math.min(most, MAX_32_BITS);
    }

    private boolean has(int field, int feature) {
        return (fields.getInt(field) & feature) != 0;
    }

    private long word(int field) {
        return Integer.toUnsignedLong(fields.getInt(field));
    }

    private int half(int field) {
        return Short.toUnsignedInt(fields.getShort(field));
    }
}
