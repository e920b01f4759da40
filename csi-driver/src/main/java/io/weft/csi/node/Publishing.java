package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.MountTable;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.Mounts;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/// Hands a staged volume to one pod, by a bind mount of its filesystem or of its device node.
final class Publishing {
    private final Devices devices;

    Publishing(Devices devices) {
        this.devices = devices;
    }

    void publish(VolumeHandle handle, Path staging, Path target, Access access, boolean askedReadOnly)
            throws IOException, InterruptedException {
        Volume device = devices.find(handle).orElseThrow(() -> notStaged("it has no device on this node"));
        Devices.requireNotFenced(device);
        boolean readOnly = askedReadOnly || access.readOnly();
        if (device.getReadOnly() && !readOnly) {
            throw Calls.refusal(Status.FAILED_PRECONDITION, "the volume is staged read-only");
        }
        MountTable table = MountTable.read();
        List<Mount> mounts = devices.mounts(handle);
        Optional<Mount> published = table.at(target);
        if (published.isPresent()) {
            requirePublishedAsAsked(published.get(), mounts, device, access, readOnly);
            return;
        }
        Optional<Mount> staged = table.at(staging).filter(mounts::contains);
        if (access.exclusive()) {
            requireNoOtherPod(mounts, staged);
        }
        if (access.block()) {
            publishDevice(readOnly && !device.getReadOnly() ? devices.attachReadOnlyView(handle) : device, target);
        } else {
            // Otherwise the pod would write to the empty folder on the node's own disk.
            Mount source = staged.orElseThrow(() -> notStaged(staging + " is not mounted from its device"));
            publishFilesystem(source, target, readOnly);
        }
    }

    private static void requirePublishedAsAsked(
            Mount published, List<Mount> mounts, Volume device, Access access, boolean readOnly) throws IOException {
        if (!mounts.contains(published)) {
            throw Calls.refusal(Status.ALREADY_EXISTS, published.point() + " is mounted, but not from this volume");
        }
        boolean isBlock = published.isDeviceNode();
        boolean isReadOnly = isBlock
                ? device.getReadOnly()
                        || !MountTable.read().of(Devices.path(device)).contains(published)
                : published.readOnly();
        if (isBlock != access.block() || isReadOnly != readOnly) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already published there as a " + (isReadOnly ? "read-only " : "writable ")
                            + (isBlock ? "device" : "filesystem"));
        }
    }

    private static void requireNoOtherPod(List<Mount> mounts, Optional<Mount> staged) {
        for (Mount mount : mounts) {
            if (staged.filter(mount::equals).isEmpty()) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "the volume is for one pod only, and is in use at " + mount.point());
            }
        }
    }

    private static void publishDevice(Volume device, Path target) throws IOException {
        Files.createDirectories(target.resolveSibling(""));
        if (Files.notExists(target)) {
            Files.createFile(target);
        }
        Mounts.bind(Devices.path(device), target);
    }

    private static void publishFilesystem(Mount staged, Path target, boolean readOnly) throws IOException {
        Files.createDirectories(target);
        if (readOnly) {
            Mounts.bindReadOnly(staged, target);
        } else {
            Mounts.bind(Path.of(staged.point()), target);
        }
    }

    void unpublish(VolumeHandle handle, Path target) throws IOException, InterruptedException {
        Optional<Mount> published = MountTable.read().at(target);
        if (published.isPresent()) {
            devices.unmount(handle, published.get());
        }
        Files.deleteIfExists(target);
    }

    private static RuntimeException notStaged(String evidence) {
        return Calls.refusal(Status.FAILED_PRECONDITION, "the volume is not staged: " + evidence + "; stage it first");
    }
}
