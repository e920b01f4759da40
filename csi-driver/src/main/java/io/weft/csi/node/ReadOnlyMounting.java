package io.weft.csi.node;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Mounts a filesystem from a device that refuses writes.
///
/// A copy of a volume in use has some of what was synced only in its journal. Where the volume allows it, that is
/// replayed once, through a second device that holds the reservation. Nodes that try at the same time fence each other,
/// which to the filesystem is a crash during a replay; and it mounts read-only only once some replay has ended.
record ReadOnlyMounting(Devices devices, Mounter mounter, Unmounting unmounting) {
    private static final Logger log = LoggerFactory.getLogger(ReadOnlyMounting.class);

    private static final int REPLAYS = 4;
    private static final int MAX_PAUSE_MILLIS = 1000;

    /// With these, the kernel mounts what is outside the journal and says nothing.
    private static final String[] SKIP_THE_JOURNAL = {"norecovery", "noload"};

    /// Writes nothing to the volume.
    void mountAsItIs(Filesystem filesystem, Volume device, Path point, MountOptions options) throws IOException {
        try {
            mounter.mount(filesystem, Devices.path(device), point, options.readOnly());
        } catch (Mounter.Refused e) {
            throw Mounting.advised(
                    e,
                    "if it was not cleanly unmounted, mount it writable once, or give it the volume attribute"
                            + " replayJournal (the mount option norecovery hides the latest changes); if it is damaged, "
                            + FilesystemTools.repairAdvice(filesystem));
        }
    }

    void mountReplayed(VolumeHandle handle, Filesystem filesystem, Volume device, Path point, MountOptions options)
            throws IOException, InterruptedException {
        List<String> flags = options.without(SKIP_THE_JOURNAL).readOnly();
        for (int replays = 0; !mounts(filesystem, device, point, flags, replays == REPLAYS); replays++) {
            try {
                replay(handle, filesystem, device, point, flags);
            } catch (Overtaken e) {
                if (replays + 1 == REPLAYS) {
                    throw Calls.refusal(Status.UNAVAILABLE, "cannot replay the journal yet: " + Calls.describe(e));
                }
                log.info("Another node may be replaying the journal of {}: {}", handle, Calls.describe(e));
                Thread.sleep(ThreadLocalRandom.current().nextInt(MAX_PAUSE_MILLIS << replays));
            }
            mounter.dropCache(Devices.path(device));
        }
    }

    private boolean mounts(Filesystem filesystem, Volume device, Path point, List<String> flags, boolean lastTry)
            throws IOException {
        try {
            Files.createDirectories(point);
            mounter.mount(filesystem, Devices.path(device), point, flags);
            return true;
        } catch (Mounter.Refused e) {
            if (lastTry || e.isForAnOption() || mounter.at(point).isPresent()) {
                throw Mounting.advised(e, "if that repeats, " + FilesystemTools.repairAdvice(filesystem));
            }
            return false;
        }
    }

    /// Even a read-only mount replays the journal, if its device can be written.
    private void replay(VolumeHandle handle, Filesystem filesystem, Volume device, Path point, List<String> flags)
            throws IOException, InterruptedException {
        try {
            Volume writable = attach(handle, device);
            if (writable.getFencing() != Fencing.FENCING_HELD) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "the journal needs replaying, but the namespace cannot be reserved against other nodes;"
                                + " mount the volume once as ReadWriteOnce");
            }
            mounter.mount(filesystem, Devices.path(writable), point, flags);
        } catch (Mounter.Refused e) {
            if (devices.findReplay(handle).filter(Devices::isServing).isEmpty()) {
                throw new Overtaken(e);
            }
            throw Mounting.advised(e, FilesystemTools.repairAdvice(filesystem));
        } finally {
            endReplay(handle, point);
        }
    }

    private Volume attach(VolumeHandle handle, Volume device) throws Overtaken, InterruptedException {
        try {
            Volume writable = devices.attachForReplay(handle, device);
            Devices.requireNotFenced(writable);
            return writable;
        } catch (IOException | StatusRuntimeException e) {
            throw new Overtaken(e);
        }
    }

    /// Also clears away a replay that a crash of the plugin cut short.
    void endReplay(VolumeHandle handle, Path point) throws IOException {
        Optional<Volume> writable = devices.findReplay(handle);
        if (writable.isPresent()) {
            unmounting.release(writable.get(), point);
            devices.detachReplay(handle);
        }
    }

    private static final class Overtaken extends IOException {
        Overtaken(Exception cause) {
            super(Calls.describe(cause), cause);
        }
    }
}
