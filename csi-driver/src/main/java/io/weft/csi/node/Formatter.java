package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.DeviceContent;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.rpc.Calls;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.OptionalLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Decides whether a volume may be formatted, which is the one thing a node does that could destroy data.
///
/// A format that is cut short leaves bytes without a valid signature, which look like a stranger's data. An empty
/// file in
/// `inProgress` tells the two apart, from the moment the volume is proven blank until it has a filesystem or is
/// unstaged.
final class Formatter {
    private static final Logger log = LoggerFactory.getLogger(Formatter.class);

    private final Path inProgress;

    Formatter(Path inProgress) {
        this.inProgress = inProgress;
    }

    /// The filesystem that the device already has.
    Optional<Filesystem> existing(VolumeHandle handle, Path device, Access access) throws IOException {
        Optional<String> signature = signature(handle, device);
        if (signature.isEmpty()) {
            return Optional.empty();
        }
        forget(handle);
        String found = signature.get();
        Filesystem filesystem = access.filesystem()
                .or(() -> Arrays.stream(Filesystem.values())
                        .filter(known -> known.toString().equals(found))
                        .findAny())
                .orElse(Filesystem.EXT4);
        if (!filesystem.toString().equals(found)) {
            throw refuse("the volume holds " + found + ", not " + filesystem + ", and is left untouched;"
                    + " correct its fsType, or use it with volumeMode Block");
        }
        return Optional.of(filesystem);
    }

    /// Formats a device that has no signature, provided that it is blank.
    Filesystem formatIfBlank(VolumeHandle handle, Path device, Access access, Parameters parameters)
            throws IOException {
        if (access.readOnly()) {
            throw refuse("the volume has no filesystem, and none can be made while it is read-only");
        }
        OptionalLong data = firstData(device, parameters);
        // The first probe may have failed to read, and the marker may be older than another node's filesystem.
        if (data.isPresent()
                && (!Files.exists(marker(handle)) || signature(handle, device).isPresent())) {
            throw refuse("the volume has no filesystem but holds data at byte " + data.getAsLong()
                    + ", and is left untouched; use it with volumeMode Block, or zero it to have it formatted");
        }
        DurableFiles.write(marker(handle), "");
        Filesystem filesystem = access.filesystemIfBlank();
        log.info("Formatting {} as {}", handle, filesystem);
        filesystem.format(device, parameters.mkfsOptions());
        forget(handle);
        return filesystem;
    }

    private Optional<String> signature(VolumeHandle handle, Path device) throws IOException {
        return Files.exists(marker(handle)) && DeviceContent.isUnfinishedXfs(device)
                ? Optional.empty()
                : DeviceContent.signature(device);
    }

    private static OptionalLong firstData(Path device, Parameters parameters) throws IOException {
        try {
            return DeviceContent.firstData(device, parameters.checkWholeVolume());
        } catch (IOException e) {
            throw new IOException(
                    "cannot tell whether " + device + " is blank, so it is not formatted: " + Calls.describe(e), e);
        }
    }

    /// From now on, whatever the volume holds may be someone's data.
    void forget(VolumeHandle handle) throws IOException {
        DurableFiles.delete(marker(handle));
    }

    private Path marker(VolumeHandle handle) {
        return inProgress.resolve(
                "v1-%s-%08x".formatted(handle.namespaceId(), handle.subsystem().hashCode()));
    }

    private static RuntimeException refuse(String reason) {
        return Calls.refusal(Status.FAILED_PRECONDITION, reason);
    }
}
