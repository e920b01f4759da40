package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.internal.Programs.Result;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/// Makes, checks and grows filesystems with their own tools.
public record FilesystemTools(Programs programs) {
    public static final FilesystemTools INSTALLED = new FilesystemTools(Programs.INSTALLED);

    private static final int BLKID_NOTHING_FOUND = 2;

    /// From this status on, e2fsck has left errors behind.
    private static final int E2FSCK_UNCORRECTED = 4;

    /// The next step for a filesystem that is damaged.
    public static String repairAdvice(String tool) {
        return "repair it with " + tool + ", as docs/troubleshooting.md shows";
    }

    public static String repairAdvice(Filesystem filesystem) {
        return repairAdvice(filesystem == Filesystem.EXT4 ? "e2fsck" : "xfs_repair");
    }

    /// The kind of filesystem, volume manager or partition table on the device.
    ///
    /// An empty answer does not mean blank: blkid gives the same when it cannot read.
    public Optional<String> signature(Path device) throws IOException {
        Result result =
                programs.run("blkid", "--probe", "-s", "TYPE", "-s", "PTTYPE", "-o", "value", device.toString());
        return result.status() == BLKID_NOTHING_FOUND
                ? Optional.empty()
                : Optional.of(String.join(" and ", result.orThrow().lines().toList()));
    }

    /// Overwrites the device without asking.
    public void format(Filesystem filesystem, Path device, List<String> options) throws IOException {
        var command = new ArrayList<>(Mkfs.command(programs, filesystem, options));
        command.add(device.toString());
        programs.run(command).orThrow();
    }

    /// Whether a full check, which changes nothing, finds no fault.
    public boolean isSound(Filesystem filesystem, Path device) throws IOException {
        Result result = switch (filesystem) {
            case EXT4 -> programs.run("e2fsck", "-fn", device.toString());
            case XFS -> programs.run("xfs_repair", "-n", device.toString());
        };
        return result.status() == 0;
    }

    /// Makes the repairs that need no judgement, as a boot would. XFS makes them as it mounts.
    public void check(Filesystem filesystem, Path device) throws IOException {
        if (filesystem == Filesystem.XFS) {
            return;
        }
        Mark growth = Mark.growthOf(ext4On(device));
        if (growth.isOn(device)) {
            // It was sound when the growth began, and that moves nothing, so only the tables of groups can be wrong.
            e2fsck("-fy", device);
            growth.erase(device);
        } else {
            e2fsck("-p", device);
        }
    }

    private void e2fsck(String flags, Path device) throws IOException {
        Result result = programs.run("e2fsck", flags, device.toString());
        // The kernel may be newer than the tool, and refuses for itself what it does not know.
        if (result.status() < E2FSCK_UNCORRECTED || result.output().contains("has unsupported feature")) {
            return;
        }
        throw new IOException(result.complaint() + "; if that repeats, " + repairAdvice(Filesystem.EXT4));
    }

    /// Grows the mounted filesystem to fill its device, if it does not already.
    ///
    /// @throws Filesystem.OnlineGrowthDenied if it can only be grown by [#growUnmounted]
    public void grow(Filesystem filesystem, Path device, Path point) throws IOException {
        Result result = switch (filesystem) {
            case EXT4 -> programs.run("resize2fs", device.toString());
            case XFS -> programs.run("xfs_growfs", "-d", point.toString());
        };
        if (filesystem == Filesystem.EXT4 && result.output().contains("Permission denied to resize")) {
            Ext4Superblock ext4 = ext4On(device);
            if (ext4.blocks() < ext4.mostBlocksInPlace()) {
                throw new Filesystem.OnlineGrowthDenied();
            }
            throw new IOException("this ext4 can safely grow beyond " + ext4.blocks() * ext4.blockBytes()
                    + " bytes only while it is mounted; give the node plugin CAP_SYS_RESOURCE");
        }
        result.orThrow();
    }

    /// Grows an ext4 as far as that moves nothing: resize2fs has destroyed filesystems by moving their inodes, and a
    /// move that is cut short always would. After a failure, [#check] makes it fit to mount.
    public void growUnmounted(Path device) throws IOException {
        Ext4Superblock ext4 = ext4On(device);
        long deviceBytes = DeviceBytes.reading(device, bytes -> bytes.channel().size());
        long blocks = Math.min(deviceBytes / ext4.blockBytes(), ext4.mostBlocksInPlace());
        if (blocks <= ext4.blocks()) {
            return;
        }
        // A check that may write would flag what it cannot mend, and the filesystem would mount no more.
        if (!isSound(Filesystem.EXT4, device)) {
            throw new IOException("it has errors; " + repairAdvice(Filesystem.EXT4));
        }
        Mark growth = Mark.growthOf(ext4);
        if (!growth.hasRoomOn(device)) {
            throw new IOException("its second sector is in use; give the node plugin CAP_SYS_RESOURCE");
        }
        growth.put(device);
        // Without -f, it asks for a check that has left its time in the superblock.
        programs.run("resize2fs", "-f", device.toString(), Long.toString(blocks))
                .orThrow();
        growth.erase(device);
    }

    private static Ext4Superblock ext4On(Path device) throws IOException {
        return DeviceBytes.reading(device, Ext4Superblock::read)
                .orElseThrow(
                        () -> new IOException(device + " has no ext4 superblock; " + repairAdvice(Filesystem.EXT4)));
    }
}
