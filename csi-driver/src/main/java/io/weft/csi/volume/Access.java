package io.weft.csi.volume;

import io.weft.csi.mount.Filesystem;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode.Mode;
import io.weft.nvme.BadInputException;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/// A way to use a volume that Weft supports.
///
/// @param filesystem what the user asked for; without a wish, what the volume holds is used, or ext4 if it is blank
public record Access(Mode mode, boolean block, Optional<Filesystem> filesystem, List<String> mountFlags) {
    public static Access of(VolumeCapability capability) {
        Mode mode = capability.getAccessMode().getMode();
        if (!capability.hasBlock() && !capability.hasMount()) {
            throw new BadInputException("the volume capability is missing, or names neither block nor mount access");
        }
        if (mode == Mode.UNKNOWN || mode == Mode.UNRECOGNIZED) {
            throw new BadInputException("the volume capability has no known access mode");
        }
        String type = capability.getMount().getFsType();
        var access = new Access(
                mode,
                capability.hasBlock(),
                type.isEmpty() ? Optional.empty() : Optional.of(Filesystem.named(type)),
                capability.getMount().getMountFlagsList());
        if (!access.block && access.sharedWithAWriter()) {
            throw new BadInputException("ext4 and XFS are corrupted when one node writes while another has them"
                    + " mounted; use ReadWriteOnce, ReadOnlyMany or volumeMode Block");
        }
        return access;
    }

    public boolean readOnly() {
        return mode == Mode.SINGLE_NODE_READER_ONLY
                || mode == Mode.MULTI_NODE_READER_ONLY
                || mountFlags.stream()
                        .flatMap(flags -> Arrays.stream(flags.split(",", -1)))
                        .anyMatch("ro"::equals);
    }

    /// Whether this node writes, and no other may.
    public boolean singleWriter() {
        return !readOnly() && !sharedWithAWriter();
    }

    /// Whether other nodes may use the volume while one writes.
    public boolean sharedWithAWriter() {
        return mode == Mode.MULTI_NODE_SINGLE_WRITER || mode == Mode.MULTI_NODE_MULTI_WRITER;
    }

    /// Whether only one pod may have the volume: ReadWriteOncePod.
    public boolean exclusive() {
        return mode == Mode.SINGLE_NODE_SINGLE_WRITER;
    }

    public Filesystem filesystemIfBlank() {
        return filesystem.orElse(Filesystem.EXT4);
    }
}
