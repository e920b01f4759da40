package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Mounter;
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
    private final Mounter mounter;
    private final Mounting mounting;
    private final Growing growing;

    Publishing(Devices devices, Mounter mounter, Mounting mounting, Growing growing) {
        this.devices = devices;
        this.mounter = mounter;
        this.mounting = mounting;
        this.growing = growing;
    }

    void publish(
            VolumeHandle handle, Path staging, Path target, Access access, boolean askedReadOnly, boolean encrypted)
            throws IOException, InterruptedException {
        Volume device = devices.find(handle).orElseThrow(() -> notStaged("it has no device on this node"));
        Devices.requireNotFenced(device);
        if (encrypted && !Mappings.isMapping(device)) {
            throw notStaged("it has not been unlocked");
        }
        boolean readOnly = askedReadOnly || access.readOnly();
        if (device.getReadOnly() && !readOnly) {
            throw Calls.refusal(Status.FAILED_PRECONDITION, "the volume is staged read-only");
        }
        Optional<Mount> published = mounter.at(target);
        if (published.isPresent()) {
            requirePublishedAsAsked(published.get(), devices.mounts(handle), device, access, readOnly);
            return;
        }
        List<Mount> otherPods = devices.mountsBesides(handle, devices.mountAt(device, staging));
        if (access.exclusive() && !otherPods.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the volume is for one pod only, and is in use at "
                            + otherPods.getFirst().point());
        }
        if (access.block()) {
            publishDevice(
                    readOnly && !device.getReadOnly() ? devices.attachReadOnlyView(handle, device) : device, target);
        } else {
            publishFilesystem(working(handle, device, staging, access, otherPods.isEmpty()), target, readOnly);
        }
    }

    /// The staged filesystem, which earlier pods may have left frozen or stopped.
    private Mount working(VolumeHandle handle, Volume device, Path staging, Access access, boolean unused)
            throws IOException, InterruptedException {
        if (unused
                && Devices.isServing(device)
                && devices.mountAt(device, staging).isPresent()) {
            devices.bounded(handle, () -> mounter.thaw(staging));
        }
        if (mounting.needsReviving(handle, device, staging)) {
            try (var _ = growing.claim(handle)) {
                mounting.revive(handle, device, staging, access);
            }
        }
        // Otherwise the pod would write to the empty folder on the node's own disk.
        return devices.mountAt(device, staging)
                .orElseThrow(() -> notStaged(staging + " is not mounted from its device"));
    }

    private void requirePublishedAsAsked(
            Mount published, List<Mount> mounts, Volume device, Access access, boolean readOnly) throws IOException {
        if (!mounts.contains(published)) {
            throw Calls.refusal(Status.ALREADY_EXISTS, published.point() + " is mounted, but not from this volume");
        }
        boolean isBlock = published.isDeviceNode();
        boolean isReadOnly = isBlock
                ? device.getReadOnly() || !mounter.of(Devices.path(device)).contains(published)
                : published.readOnly();
        if (isBlock != access.block() || isReadOnly != readOnly) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already published there as a " + (isReadOnly ? "read-only " : "writable ")
                            + (isBlock ? "device" : "filesystem"));
        }
    }

    private void publishDevice(Volume device, Path target) throws IOException {
        Files.createDirectories(target.resolveSibling(""));
        if (Files.notExists(target)) {
            Files.createFile(target);
        }
        mounter.bind(Devices.path(device), target);
    }

    private void publishFilesystem(Mount staged, Path target, boolean readOnly) throws IOException {
        Files.createDirectories(target);
        if (readOnly) {
            mounter.bindReadOnly(staged, target);
        } else {
            mounter.bind(Path.of(staged.point()), target);
        }
    }

    void unpublish(VolumeHandle handle, Path target) throws IOException, InterruptedException {
        Optional<Mount> published = mounter.at(target);
        if (published.isPresent()) {
            devices.unmount(handle, published.get());
        }
        Files.deleteIfExists(target);
    }

    static RuntimeException notStaged(String evidence) {
        return Calls.refusal(
                Status.FAILED_PRECONDITION,
                "the volume is not staged: " + evidence + "; stage it first, by deleting the pods that wait for it");
    }
}
