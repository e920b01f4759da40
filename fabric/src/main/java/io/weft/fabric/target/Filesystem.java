package io.weft.fabric.target;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Syscall;
import io.weft.nvme.wire.Fields;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;

/// What Linux tells of the filesystem that holds an open file.
record Filesystem(Descriptor file) {
    private static final int TMPFS = 0x0102_1994;
    private static final int RAMFS = 0x8584_58f6;
    private static final int EXT4 = 0xef53;
    private static final int XFS = 0x5846_5342;
    private static final int F2FS = 0xf2f5_2010;
    private static final int BTRFS = 0x9123_683e;

    private static final int STRUCT_BYTES = 1024;
    private static final int AT_EMPTY_PATH = 0x1000;
    private static final int STATX_BLOCKS = 0x400;
    private static final int STATX_MNT_ID_UNIQUE = 0x4000;
    private static final int STX_MASK = 0;
    private static final int STX_BLOCKS = 48;
    private static final int STX_DEV_MAJOR = 136;
    private static final int STX_DEV_MINOR = 140;
    private static final int STX_MNT_ID = 144;
    private static final int SECTOR_BYTES = 512;
    private static final long BTRFS_IOC_FS_INFO = 0x8400_941fL;
    private static final int BTRFS_FSID = 16;
    private static final int SEEK_SET = 0;

    /// Whether it has no disk to wait for.
    boolean isInMemory() {
        int type = type();
        return type == TMPFS || type == RAMFS;
    }

    /// The space that the file takes.
    long takenBytes() throws IOException {
        return status().get(JAVA_LONG, STX_BLOCKS) * SECTOR_BYTES;
    }

    /// Linux refuses to seek beyond the largest size that a regular file can have, which finds it without writing.
    long largestFileBytes() {
        long largest = 0;
        for (long bit = 1L << 62; bit > 0; bit >>= 1) {
            largest |= Syscall.LSEEK.call(file.number(), largest | bit, SEEK_SET) >= 0 ? bit : 0;
        }
        return largest;
    }

    /// Writes out all of it, and says whether no write has failed since this was last asked.
    boolean sync() {
        return Syscall.SYNCFS.call(file.number()) == 0;
    }

    /// A name that is not given again in this boot once the filesystem has been unmounted, and has lost its cache.
    ///
    /// Its folder in sysfs is made anew at each mount, and is the same in every container. Without one the ID
    /// of the mount has to do, which a new container changes too. Without that, nothing can be proved.
    String incarnation() throws IOException {
        if (isInMemory()) {
            return "memory";
        }
        MemorySegment status = status();
        try {
            Path folder = switch (type()) {
                case EXT4 -> Path.of("/sys/fs/ext4", deviceName(status));
                case XFS -> Path.of("/sys/fs/xfs", deviceName(status));
                case F2FS -> Path.of("/sys/fs/f2fs", deviceName(status));
                case BTRFS -> Path.of("/sys/fs/btrfs", btrfsId().toString());
                default -> null;
            };
            if (folder != null) {
                return folder + "#" + Files.getAttribute(folder, "unix:ino");
            }
        } catch (IOException _) {
            // There is no sysfs here.
        }
        return (status.get(JAVA_INT, STX_MASK) & STATX_MNT_ID_UNIQUE) != 0
                ? "mount#" + status.get(JAVA_LONG, STX_MNT_ID)
                : UUID.randomUUID().toString();
    }

    private static String deviceName(MemorySegment status) throws IOException {
        String number = status.get(JAVA_INT, STX_DEV_MAJOR) + ":" + status.get(JAVA_INT, STX_DEV_MINOR);
        return String.valueOf(
                Files.readSymbolicLink(Path.of("/sys/dev/block", number)).getFileName());
    }

    private UUID btrfsId() throws IOException {
        MemorySegment info = struct();
        Errno.check(file.ioctl(BTRFS_IOC_FS_INFO, info.address()), "identify a filesystem");
        return Fields.wrap(info.toArray(JAVA_BYTE), 0, "a filesystem").uuid(BTRFS_FSID);
    }

    private int type() {
        MemorySegment statfs = struct();
        Syscall.FSTATFS.call(file.number(), statfs.address());
        return statfs.get(JAVA_INT, 0);
    }

    private MemorySegment status() throws IOException {
        MemorySegment statx = struct();
        long emptyPath = statx.address() + STRUCT_BYTES - 1;
        int wanted = STATX_BLOCKS | STATX_MNT_ID_UNIQUE;
        Errno.check(
                Syscall.STATX.call(file.number(), emptyPath, AT_EMPTY_PATH, wanted, statx.address(), 0),
                "examine a namespace's file");
        return statx;
    }

    private static MemorySegment struct() {
        return Arena.ofAuto().allocate(STRUCT_BYTES, Long.BYTES);
    }
}
