package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Brings a volume to the node, once for all its pods: a device and, unless it is raw block, a mounted filesystem.
final class Staging {
    private static final Logger log = LoggerFactory.getLogger(Staging.class);

    private final Devices devices;
    private final Mounter mounter;
    private final Formatter formatter;
    private final Mounting mounting;
    private final Unlocking unlocking;

    Staging(Devices devices, Mounter mounter, Formatter formatter, Mounting mounting, Unlocking unlocking) {
        this.devices = devices;
        this.mounter = mounter;
        this.formatter = formatter;
        this.mounting = mounting;
        this.unlocking = unlocking;
    }

    /// @param passphrases empty unless the volume is encrypted
    void stage(
            VolumeHandle handle,
            Path point,
            Access access,
            Parameters parameters,
            Grant grant,
            Optional<Passphrases> passphrases)
            throws IOException, InterruptedException {
        endEarlierStay(handle, point, grant);
        Optional<Volume> before = devices.find(handle);
        before.ifPresent(Devices::requireNotFenced);
        requireEncryptionAsAsked(handle, before, passphrases.isPresent());
        mounting.endReplay(handle, point);
        Optional<Mount> mounted = mounter.at(point);
        if (mounted.isPresent()) {
            Volume device = requireStagedAsAsked(before, mounted.get(), access);
            if (mounting.needsReviving(handle, device, point)) {
                mounting.revive(handle, device, point, access);
            }
            return;
        }
        // A device that is there already serves, whatever has become of the CDC or the zone.
        Volume device = before.isPresent() ? before.get() : devices.attach(handle, access, parameters, grant);
        if (device.getReadOnly() != access.readOnly()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already staged " + (device.getReadOnly() ? "read-only" : "writable"));
        }
        if (!devices.mounts(handle).isEmpty()) {
            // Pods are using the device, and their I/O may wait for ever.
            if (!access.block()) {
                mounting.mount(handle, device, point, access, parameters);
            }
            return;
        }
        try {
            Devices.requireLimited(device, parameters);
            // A stage that waited for ever would keep every unstage out.
            if (passphrases.isPresent()) {
                devices.bounded(handle, () -> unlocking.unlock(handle, access, parameters, passphrases.get()));
            }
            Volume clear = passphrases.isPresent() ? devices.require(handle) : device;
            if (!access.block()) {
                devices.bounded(handle, () -> mounting.mount(handle, clear, point, access, parameters));
            } else if (!device.getReadOnly() && (before.isEmpty() || Devices.isServing(device))) {
                devices.bounded(handle, () -> handOverRaw(handle, clear));
            }
        } catch (IOException | RuntimeException e) {
            // No unstage follows a stage that failed for good.
            undoAfter(e, handle, point);
            throw e;
        }
    }

    /// Whether the volume is not staged under this attachment, as far as the attachment is known.
    boolean isDue(VolumeHandle handle, Path point, Access access, Grant grant) throws IOException {
        return grant.uid().isPresent()
                && (devices.find(handle)
                                .filter(device -> !isOfEarlierStay(device, grant))
                                .isEmpty()
                        || (!access.block() && mounter.at(point).isEmpty()));
    }

    /// A kubelet that was cut off skips the unstage if the volume is back before it has caught up. Another node may
    /// have
    /// written meanwhile, so nothing that this one has cached may be used, whether or not it was fenced.
    private void endEarlierStay(VolumeHandle handle, Path point, Grant grant) throws IOException, InterruptedException {
        Optional<Volume> earlier = devices.find(handle).filter(device -> isOfEarlierStay(device, grant));
        if (earlier.isEmpty()) {
            return;
        }
        if (!devices.mountsBesides(handle, devices.mountAt(earlier.get(), point))
                .isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the volume has been away from this node; delete the pods that have had it since before");
        }
        log.info("{} is back under a new attachment, so it is staged anew", handle);
        thaw(handle, point);
        unstage(handle, point);
    }

    private static boolean isOfEarlierStay(Volume device, Grant grant) {
        return !device.getGrant().isEmpty() && grant.supersedes(Grant.parse(device.getGrant()));
    }

    private void requireEncryptionAsAsked(VolumeHandle handle, Optional<Volume> before, boolean encrypted)
            throws IOException {
        boolean unlocked = before.filter(Mappings::isMapping).isPresent();
        if (unlocked == encrypted) {
            return;
        }
        if (unlocked || !devices.mounts(handle).isEmpty()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already staged " + (unlocked ? "with" : "without") + " encryption");
        }
        unlocking.requirePossible();
    }

    /// Blocks that cannot be read must not keep a volume from whoever has come to rescue the rest.
    private void handOverRaw(VolumeHandle handle, Volume device) throws IOException {
        try {
            formatter.handOver(handle, Devices.path(device));
        } catch (IOException e) {
            Devices.requireServing(devices.require(handle));
            log.warn("{} may still bear the mark of an unfinished format: {}", handle, Calls.describe(e));
        }
    }

    private Volume requireStagedAsAsked(Optional<Volume> found, Mount mount, Access access) throws IOException {
        if (found.isEmpty() || !mounter.of(Devices.path(found.get())).contains(mount)) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    mount.point() + " is mounted, but not from a live device of this volume; unstage it first");
        }
        Volume device = found.get();
        boolean sameType = access.filesystem()
                .map(filesystem -> filesystem.toString().equals(mount.type()))
                .orElse(!access.block());
        if (!sameType || device.getReadOnly() != access.readOnly()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already staged as " + (device.getReadOnly() ? "read-only " : "writable ")
                            + mount.type());
        }
        return device;
    }

    private void undoAfter(Exception failure, VolumeHandle handle, Path point) throws InterruptedException {
        try {
            mounting.endReplay(handle, point);
            mounting.unmount(handle, devices.require(handle), point);
            devices.detach(handle);
        } catch (IOException | RuntimeException e) {
            log.warn("{} stays attached after a failed stage: {}", handle, Calls.describe(e));
            failure.addSuppressed(e);
        }
    }

    /// Thaws a filesystem that its last pod has left frozen, as a backup does that dies half way.
    void thaw(VolumeHandle handle, Path point) throws IOException, InterruptedException {
        Optional<Mount> staged = mounter.at(point).filter(devices.mounts(handle)::contains);
        if (staged.isPresent() && devices.mountsBesides(handle, staged).isEmpty()) {
            devices.bounded(handle, () -> mounter.thaw(point));
        }
    }

    void unstage(VolumeHandle handle, Path point) throws IOException, InterruptedException {
        mounting.endReplay(handle, point);
        Optional<Volume> device = devices.find(handle);
        Optional<Mount> mounted = mounter.at(point);
        if (device.isPresent()) {
            if (mounted.isPresent() && devices.mountAt(device.get(), point).isEmpty()) {
                throw Calls.refusal(Status.FAILED_PRECONDITION, point + " is not mounted from this volume");
            }
            mounting.unmount(handle, device.get(), point);
        } else if (mounted.isPresent()) {
            // Without a device, the mount is what an engine that lost its state left behind.
            mounter.thaw(point);
            devices.unmount(handle, mounted.get());
        }
        devices.detach(handle);
        formatter.forget(handle);
    }
}
