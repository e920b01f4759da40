package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.DeviceContent;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mark;
import io.weft.csi.mount.internal.Remains;
import io.weft.csi.mount.internal.Superblock;
import io.weft.csi.rpc.Calls;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Decides whether a volume may be formatted, which is the one thing a node does that could destroy data.
///
/// A format that is cut short leaves bytes that look like a stranger's data, or like a damaged filesystem.
/// [Mark#FORMAT] tells them apart, from the moment the volume is proven blank until before anyone gets to write to it.
final class Formatter {
    private static final Logger log = LoggerFactory.getLogger(Formatter.class);

    private final Path oldNotes;
    private final FilesystemTools tools;

    /// @param oldNotes where release 0.1 noted the formats that it began, by an empty file for each
    Formatter(Path oldNotes, FilesystemTools tools) {
        this.oldNotes = oldNotes;
        this.tools = tools;
    }

    Formatter(Path oldNotes) {
        this(oldNotes, FilesystemTools.INSTALLED);
    }

    /// The filesystem that the device already has.
    Optional<Filesystem> existing(VolumeHandle handle, Path device, Access access) throws IOException {
        Optional<String> signature = tools.signature(device);
        if (signature.isEmpty() || isUnfinished(handle, device)) {
            return Optional.empty();
        }
        Filesystem filesystem = requireAsAsked(signature.get(), access);
        try {
            if (!access.readOnly()) {
                handOver(handle, device);
            }
        } catch (IOException e) {
            // A bad block where a mark might be is no reason to withhold a filesystem that has been in use.
            if (Superblock.on(device).filter(Superblock::isUnused).isPresent()) {
                throw e;
            }
            log.warn("{} is mounted all the same: {}", handle, Calls.describe(e));
        }
        return Optional.of(filesystem);
    }

    static Filesystem requireAsAsked(String found, Access access) {
        Filesystem filesystem = access.filesystem().orElse(found.equals("xfs") ? Filesystem.XFS : Filesystem.EXT4);
        if (found.equals(LuksHeaders.SIGNATURE)) {
            throw refuse(
                    "the volume is encrypted, and is left untouched; give it encrypted: \"true\" and its node-stage Secret");
        }
        // blkid calls an ext4 that has few features ext2 or ext3.
        if (!found.matches(filesystem == Filesystem.EXT4 ? "ext[234]" : "xfs")) {
            throw refuse("the volume holds " + found + ", not " + filesystem + ", and is left untouched;"
                    + " correct its fsType, or use it with volumeMode Block");
        }
        return filesystem;
    }

    /// Formats a device that has no filesystem, provided that it is blank or was when a format began.
    Filesystem formatIfBlank(VolumeHandle handle, Path device, Access access, Parameters parameters)
            throws IOException {
        OptionalLong data = foreignData(handle, device, parameters);
        if (data.isPresent()) {
            throw refuse("the volume shows no filesystem but holds data at byte " + data.getAsLong()
                    + ", and is left untouched; if it had one, " + FilesystemTools.repairAdvice("e2fsck or xfs_repair")
                    + "; otherwise use it with volumeMode Block");
        }
        if (access.readOnly()) {
            throw refuse("the volume has no filesystem, and none can be made while it is read-only");
        }
        Filesystem filesystem = access.filesystemIfBlank();
        log.info("Formatting {} as {}", handle, filesystem);
        Mark.FORMAT.put(device);
        tools.format(filesystem, device, parameters.mkfsOptions());
        handOver(handle, device);
        return filesystem;
    }

    private OptionalLong foreignData(VolumeHandle handle, Path device, Parameters parameters) throws IOException {
        try {
            if (isUnfinished(handle, device)) {
                return OptionalLong.empty();
            }
            return dataOn(device, 0, parameters);
        } catch (IOException e) {
            throw new IOException(
                    "cannot tell whether " + device + " is blank, so it is not formatted: " + Calls.describe(e), e);
        }
    }

    /// Where the device holds data from `start` on, by as much reading as the volume's `blankCheck` asks for.
    static OptionalLong dataOn(Path device, long start, Parameters parameters) throws IOException {
        OptionalLong data = DeviceContent.firstData(device, start, parameters.checkWholeVolume());
        return (data.isPresent() || parameters.checkWholeVolume()) ? data : Remains.find(device, start);
    }

    /// The mark alone is not enough. A host that does not know it may have used the volume since, and so may any host
    /// since an old note was made.
    private boolean isUnfinished(VolumeHandle handle, Path device) throws IOException {
        Optional<Superblock> superblock = Superblock.on(device);
        if (superblock.isPresent() && !superblock.get().isUnused()) {
            return false;
        }
        boolean marked = Mark.FORMAT.isOn(device);
        if (!marked && Files.notExists(oldNote(handle))) {
            return false;
        }
        if (superblock.isPresent()) {
            // mkfs.xfs declares its work done without a flush, and even after writes have failed.
            return DeviceContent.isUnfinishedXfs(device)
                    || !tools.isSound(superblock.get().filesystem(), device);
        }
        return tools.signature(device).isEmpty()
                && (marked || Remains.find(device, 0).isEmpty());
    }

    /// From now on, whatever the volume holds may be someone's data.
    void handOver(VolumeHandle handle, Path device) throws IOException {
        forget(handle);
        Mark.FORMAT.erase(device);
        Mark.LUKS.erase(device);
    }

    void forget(VolumeHandle handle) throws IOException {
        DurableFiles.delete(oldNote(handle));
    }

    private Path oldNote(VolumeHandle handle) {
        return oldNotes.resolve(
                "v1-%s-%08x".formatted(handle.namespaceId(), handle.subsystem().hashCode()));
    }

    private static RuntimeException refuse(String reason) {
        return Calls.refusal(Status.FAILED_PRECONDITION, reason);
    }
}
