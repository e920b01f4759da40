package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Puts a working filesystem on a volume's staging folder.
final class Mounting {
    private static final Logger log = LoggerFactory.getLogger(Mounting.class);

    private final Devices devices;
    private final Mounter mounter;
    private final FilesystemTools tools;
    private final Formatter formatter;
    private final FilesystemHealth health;
    private final Unmounting unmounting;
    private final ReadOnlyMounting readOnly;

    /// Those that were unmounted because they had stopped, and are not back yet. A kubelet takes them for staged.
    private final Map<VolumeHandle, Filesystem> reviving = new ConcurrentHashMap<>();

    Mounting(Devices devices, Mounter mounter, FilesystemTools tools, Formatter formatter) {
        this.devices = devices;
        this.mounter = mounter;
        this.tools = tools;
        this.formatter = formatter;
        health = new FilesystemHealth(mounter);
        unmounting = new Unmounting(mounter);
        readOnly = new ReadOnlyMounting(devices, mounter, unmounting);
    }

    void mount(VolumeHandle handle, Volume device, Path point, Access access, Parameters parameters)
            throws IOException, InterruptedException {
        Path path = Devices.path(device);
        var options = MountOptions.of(access);
        Optional<Filesystem> live = mounter.liveOn(path);
        if (live.isPresent()) {
            rejoin(Formatter.requireAsAsked(live.get().toString(), access), device, point, options);
        } else {
            Optional<Filesystem> existing = formatter.existing(handle, path, access);
            if (existing.isEmpty()) {
                mountAsItIs(formatter.formatIfBlank(handle, path, access, parameters), device, point, options);
            } else if (!device.getReadOnly()) {
                mountAtFullSize(existing.get(), device, point, options);
            } else if (parameters.replayJournal()) {
                readOnly.mountReplayed(handle, existing.get(), device, point, options);
            } else {
                mountAsItIs(existing.get(), device, point, options);
            }
        }
        reviving.remove(handle);
    }

    /// The kernel still has the filesystem open, so no tool may touch the device, and a mount shares what is there.
    private void rejoin(Filesystem filesystem, Volume device, Path point, MountOptions options) throws IOException {
        Devices.requireServing(device);
        String advice = "an earlier mount of it lives on; " + Devices.END_ITS_HOLDER;
        try {
            Files.createDirectories(point);
            mounter.mount(
                    filesystem,
                    Devices.path(device),
                    point,
                    device.getReadOnly() ? options.readOnly() : options.writable());
        } catch (Mounter.Refused e) {
            throw advised(e, advice);
        }
        Optional<String> stoppage = stoppage(device, point);
        if (stoppage.isPresent()) {
            unmounting.release(device, point);
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION, "the volume cannot be used: " + stoppage.get() + ", and " + advice);
        }
    }

    private void mountAsItIs(Filesystem filesystem, Volume device, Path point, MountOptions options)
            throws IOException {
        Files.createDirectories(point);
        if (device.getReadOnly()) {
            readOnly.mountAsItIs(filesystem, device, point, options);
            return;
        }
        try {
            mounter.mount(filesystem, Devices.path(device), point, options.writable());
        } catch (Mounter.Refused e) {
            throw advised(e, "if it is damaged, " + FilesystemTools.repairAdvice(filesystem));
        }
    }

    static IOException advised(Mounter.Refused refusal, String aboutTheContent) {
        String advice = refusal.isForAnOption() ? "correct the volume's mountOptions" : aboutTheContent;
        return new IOException(refusal.getMessage() + "; " + advice, refusal);
    }

    private void checkAndMount(Filesystem filesystem, Volume device, Path point, MountOptions options)
            throws IOException {
        if (mounter.liveOn(Devices.path(device)).isPresent()) {
            rejoin(filesystem, device, point, options);
            return;
        }
        if (!device.getReadOnly()) {
            tools.check(filesystem, Devices.path(device));
        }
        mountAsItIs(filesystem, device, point, options);
    }

    /// The device is larger than its filesystem after a restore or clone into a larger volume, and after an
    /// expansion while no pod used it. Whatever becomes of the growth, the filesystem ends up mounted.
    private void mountAtFullSize(Filesystem filesystem, Volume device, Path point, MountOptions options)
            throws IOException {
        checkAndMount(filesystem, device, point, options);
        Path path = Devices.path(device);
        try {
            try {
                tools.grow(filesystem, path, point);
            } catch (Filesystem.OnlineGrowthDenied e) {
                unmounting.release(device, point);
                if (mounter.liveOn(path).isPresent()) {
                    throw e;
                }
                tools.growUnmounted(path);
            }
        } catch (IOException e) {
            log.warn("{} stays at its size, which may be less than the volume's: {}", point, Calls.describe(e));
            if (stoppage(device, point).isPresent()) {
                unmounting.release(device, point);
            }
        }
        if (mounter.at(point).isEmpty()) {
            checkAndMount(filesystem, device, point, options);
        }
    }

    private Optional<String> stoppage(Volume device, Path point) throws IOException {
        Optional<Mount> staged = devices.mountAt(device, point);
        if (staged.filter(Mount::readOnly).isPresent() && !device.getReadOnly()) {
            return Optional.of("its filesystem has been remounted read-only");
        }
        return staged.isPresent() ? health.stoppage(device, staged.get()) : Optional.empty();
    }

    boolean needsReviving(VolumeHandle handle, Volume device, Path point) throws IOException {
        return stoppage(device, point).isPresent()
                || (reviving.containsKey(handle) && mounter.at(point).isEmpty());
    }

    /// Checks a filesystem that has stopped and mounts it anew, once its last pod has gone. A kubelet does not unstage
    /// a volume for which the next pod is already waiting.
    void revive(VolumeHandle handle, Volume device, Path point, Access access)
            throws IOException, InterruptedException {
        Optional<Mount> staged = devices.mountAt(device, point);
        if (staged.isPresent()) {
            if (!devices.mountsBesides(handle, staged).isEmpty()) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "the volume cannot be used: " + stoppage(device, point).orElse("its filesystem has stopped")
                                + "; delete the pods that still have it, and it is mounted again");
            }
            Devices.requireServing(device);
            reviving.put(handle, Filesystem.named(staged.get().type()));
        }
        Filesystem filesystem = Objects.requireNonNull(reviving.get(handle));
        log.warn("Mounting {} again, because its filesystem has stopped", handle);
        devices.bounded(handle, () -> {
            unmounting.release(device, point);
            checkAndMount(filesystem, device, point, MountOptions.of(access));
        });
        reviving.remove(handle);
        Optional<String> again = stoppage(device, point);
        if (again.isPresent()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the volume was mounted anew, but " + again.get() + "; "
                            + FilesystemTools.repairAdvice(filesystem));
        }
    }

    void endReplay(VolumeHandle handle, Path point) throws IOException, InterruptedException {
        devices.bounded(handle, () -> readOnly.endReplay(handle, point));
    }

    void unmount(VolumeHandle handle, Volume device, Path point) throws IOException, InterruptedException {
        reviving.remove(handle);
        devices.bounded(handle, () -> unmounting.release(device, point));
    }
}
