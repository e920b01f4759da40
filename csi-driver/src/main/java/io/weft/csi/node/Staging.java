package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.Mounts;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Brings a volume to the node, once for all its pods: a device and, unless it is raw block, a mounted filesystem.
final class Staging {
    private static final Logger log = LoggerFactory.getLogger(Staging.class);

    private final Devices devices;
    private final Formatter formatter;

    Staging(Devices devices, Formatter formatter) {
        this.devices = devices;
        this.formatter = formatter;
    }

    void stage(VolumeHandle handle, Path point, Access access, Parameters parameters, Grant grant)
            throws IOException, InterruptedException {
        Optional<Volume> before = devices.find(handle);
        before.ifPresent(Devices::requireNotFenced);
        Optional<Mount> mounted = MountTable.read().at(point);
        if (mounted.isPresent()) {
            requireStagedAsAsked(handle, mounted.get(), access);
            return;
        }
        // A device that is there already serves, whatever has become of the CDC or the zone.
        Volume device = before.isPresent() ? before.get() : devices.attach(handle, access, parameters, grant);
        if (device.getReadOnly() != access.readOnly()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already staged " + (device.getReadOnly() ? "read-only" : "writable"));
        }
        if (access.block()) {
            formatter.forget(handle);
            return;
        }
        Devices.Work mount = () -> mount(handle, Devices.path(device), point, access, parameters);
        if (!devices.mounts(handle).isEmpty()) {
            // Pods are using the device, and their I/O may wait for ever.
            mount.run();
            return;
        }
        try {
            // A stage that waited for ever would keep every unstage out.
            devices.bounded(handle, mount);
        } catch (IOException | RuntimeException e) {
            // No unstage follows a stage that failed for good.
            detachAfter(e, handle);
            throw e;
        }
    }

    private void requireStagedAsAsked(VolumeHandle handle, Mount mount, Access access) throws IOException {
        if (!devices.mounts(handle).contains(mount)) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    mount.point() + " is mounted, but not from a live device of this volume; unstage it first");
        }
        boolean sameType = access.filesystem()
                .map(filesystem -> filesystem.toString().equals(mount.type()))
                .orElse(!access.block());
        if (!sameType || mount.readOnly() != access.readOnly()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already staged as " + (mount.readOnly() ? "read-only " : "writable ")
                            + mount.type());
        }
    }

    private void mount(VolumeHandle handle, Path device, Path point, Access access, Parameters parameters)
            throws IOException {
        Files.createDirectories(point);
        Optional<Filesystem> existing = formatter.existing(handle, device, access);
        if (existing.isEmpty()) {
            formatter.formatIfBlank(handle, device, access, parameters).mount(device, point, access.mountFlags());
        } else if (access.readOnly()) {
            mountReadOnly(existing.get(), device, point, access.mountFlags());
        } else {
            if (devices.mounts(handle).isEmpty()) {
                existing.get().check(device);
            }
            mountAtFullSize(existing.get(), device, point, access.mountFlags());
        }
    }

    private static void mountReadOnly(Filesystem filesystem, Path device, Path point, List<String> flags)
            throws IOException {
        var options = new ArrayList<>(flags);
        options.add("ro");
        try {
            filesystem.mount(device, point, options);
        } catch (IOException e) {
            throw new IOException(
                    e.getMessage() + " A journal cannot be replayed on a read-only volume: if it was not cleanly"
                            + " unmounted, mount it writable once, or add the mount option norecovery",
                    e);
        }
    }

    /// The device is larger than its filesystem after a restore or clone into a larger volume, and after an
    /// expansion while no pod used it.
    private static void mountAtFullSize(Filesystem filesystem, Path device, Path point, List<String> flags)
            throws IOException {
        filesystem.mount(device, point, flags);
        try {
            filesystem.grow(device, point);
        } catch (Filesystem.OnlineGrowthDenied e) {
            Mounts.unmount(MountTable.read().at(point).orElseThrow(() -> e));
            filesystem.growUnmounted(device);
            filesystem.mount(device, point, flags);
        } catch (IOException e) {
            log.warn("{} stays at its size, which may be less than the volume's: {}", point, e.getMessage());
        }
    }

    private void detachAfter(Exception failure, VolumeHandle handle) throws InterruptedException {
        try {
            devices.detach(handle);
        } catch (IOException | RuntimeException e) {
            log.warn("{} stays attached after a failed stage: {}", handle, Calls.describe(e));
            failure.addSuppressed(e);
        }
    }

    void unstage(VolumeHandle handle, Path point) throws IOException, InterruptedException {
        Optional<Mount> mounted = MountTable.read().at(point);
        if (mounted.isPresent()) {
            // Without a device, the mount is what an engine that lost its state left behind.
            if (devices.find(handle).isPresent() && !devices.mounts(handle).contains(mounted.get())) {
                throw Calls.refusal(Status.FAILED_PRECONDITION, point + " is not mounted from this volume");
            }
            devices.unmount(handle, mounted.get());
        }
        devices.detach(handle);
        formatter.forget(handle);
    }
}
