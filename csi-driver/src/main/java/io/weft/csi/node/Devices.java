package io.weft.csi.node;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.host.Attachments;
import io.weft.csi.mount.MountTable;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.Mounts;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The block devices that the engine serves for this node's volumes.
///
/// A volume has one device, and a second, read-only one once it is published as a read-only raw block volume: a
/// read-only mount of a device node does not stop writes.
final class Devices {
    private static final Logger log = LoggerFactory.getLogger(Devices.class);
    private static final Duration POLL = Duration.ofSeconds(1);

    private final EngineClient engine;
    private final Attachments attachments;
    private final Duration patience;
    private final BiConsumer<VolumeHandle, String> onUnflushed;

    Devices(
            EngineClient engine,
            Attachments attachments,
            Duration patience,
            BiConsumer<VolumeHandle, String> onUnflushed) {
        this.engine = engine;
        this.attachments = attachments;
        this.patience = patience;
        this.onUnflushed = onUnflushed;
    }

    static Path path(Volume device) {
        return Path.of(device.getDevicePath());
    }

    /// A single writer fences its predecessor off before its own device appears. A kubelet stages only what Kubernetes
    /// has attached to its node, so the call itself is the proof that the volume has moved here.
    Volume attach(VolumeHandle handle, Access access, Parameters parameters, Grant grant) throws InterruptedException {
        var request = request(handle)
                .setReadOnly(access.readOnly())
                .setSingleWriter(access.singleWriter())
                .setGrant(grant.toString());
        parameters.placementHandle().ifPresent(request::setPlacementHandle);
        return attachments.attach(handle, request);
    }

    Volume attachReadOnlyView(VolumeHandle handle) throws InterruptedException {
        return attachments.attach(
                handle, request(handle).setVolumeId(viewId(handle)).setReadOnly(true));
    }

    private static AttachRequest.Builder request(VolumeHandle handle) {
        return AttachRequest.newBuilder().setVolumeId(handle.toString()).setNamespaceId(handle.namespaceId());
    }

    /// A kubelet that was cut off repeats its old calls when it returns, and those must not win the volume back.
    static void requireNotFenced(Volume device) {
        if (device.getFencing() == Fencing.FENCING_LOST) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION, "another node has taken the volume; delete the pods that use it here");
        }
    }

    Optional<Volume> find(VolumeHandle handle) {
        return engine.find(handle.toString());
    }

    Volume require(VolumeHandle handle) {
        return find(handle).orElseThrow(() -> Calls.refusal(Status.NOT_FOUND, "the volume is not staged here"));
    }

    List<Volume> all(VolumeHandle handle) {
        List<String> ids = List.of(handle.toString(), viewId(handle));
        return engine.list().stream()
                .filter(device -> ids.contains(device.getVolumeId()))
                .toList();
    }

    /// Everything that is mounted from the volume.
    List<Mount> mounts(VolumeHandle handle) throws IOException {
        MountTable table = MountTable.read();
        var mounts = new ArrayList<Mount>();
        for (Volume device : all(handle)) {
            mounts.addAll(table.of(path(device)));
        }
        return mounts;
    }

    /// Returns the size that every device of the volume now shows.
    long refreshSize(VolumeHandle handle) {
        return all(handle).stream()
                .mapToLong(device -> engine.refreshSize(device.getVolumeId()).getSizeBytes())
                .min()
                .orElse(0);
    }

    void unmount(VolumeHandle handle, Mount mount) throws IOException, InterruptedException {
        bounded(handle, () -> Mounts.unmount(mount));
    }

    interface Work {
        void run() throws IOException;
    }

    /// Waits for work on a device as long as a live target needs, but fails the volume's I/O for good once its target
    /// has been away too long.
    void bounded(VolumeHandle handle, Work work) throws IOException, InterruptedException {
        var task = new FutureTask<>(() -> {
            work.run();
            return handle;
        });
        Thread.startVirtualThread(task);
        Duration stalled = Duration.ZERO;
        while (!finishesSoon(task)) {
            stalled = isStalled(handle) ? stalled.plus(POLL) : Duration.ZERO;
            if (stalled.compareTo(patience) >= 0) {
                abandon(handle);
                stalled = Duration.ZERO;
            }
        }
    }

    /// An engine that is restarting must not end the wait, or a retry would overlap the work.
    private boolean isStalled(VolumeHandle handle) {
        try {
            return find(handle).filter(device -> !device.getProblem().isEmpty()).isPresent();
        } catch (StatusRuntimeException engineAway) {
            return false;
        }
    }

    private void abandon(VolumeHandle handle) {
        log.warn("Failing the I/O of {}, whose target has been away for {} s", handle, patience.toSeconds());
        try {
            engine.abandon(handle.toString());
        } catch (StatusRuntimeException e) {
            log.warn("The I/O of {} still waits: {}", handle, Calls.describe(e));
        }
    }

    private static boolean finishesSoon(FutureTask<?> task) throws IOException, InterruptedException {
        try {
            task.get(POLL.toMillis(), TimeUnit.MILLISECONDS);
            return true;
        } catch (TimeoutException e) {
            return false;
        } catch (ExecutionException e) {
            if (e.getCause() instanceof RuntimeException refusal) {
                throw refusal;
            }
            throw new IOException(Calls.describe(Objects.requireNonNullElse(e.getCause(), e)), e);
        }
    }

    void detach(VolumeHandle handle) throws IOException, InterruptedException {
        // A bound device node does not hold its device. Left in place, it would lead to the next volume to get that
        // number.
        List<Mount> left = mounts(handle);
        if (!left.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the volume is still mounted at " + left.getFirst().point() + "; unpublish it first");
        }
        try {
            for (Volume device : all(handle)) {
                engine.detach(device.getVolumeId(), patience).ifPresent(loss -> onUnflushed.accept(handle, loss));
            }
        } catch (StatusRuntimeException e) {
            if (e.getStatus().getCode() == Status.Code.FAILED_PRECONDITION) {
                abandonIfItStaysStalled(handle);
            }
            throw e;
        }
    }

    /// A filesystem can outlive its last mount, and keeps its device open until it has written itself out. Without the
    /// target that never ends, and it blocks every `sync` on the node meanwhile.
    private void abandonIfItStaysStalled(VolumeHandle handle) throws InterruptedException {
        for (Duration stalled = Duration.ZERO; isStalled(handle); stalled = stalled.plus(POLL)) {
            if (stalled.compareTo(patience) >= 0) {
                abandon(handle);
                return;
            }
            Thread.sleep(POLL);
        }
    }

    private static String viewId(VolumeHandle handle) {
        return "ro:" + handle;
    }
}
