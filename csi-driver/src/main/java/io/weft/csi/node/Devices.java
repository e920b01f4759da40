package io.weft.csi.node;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.weft.crds.NvmeVolume;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Grant;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Handles;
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
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The block devices that the engine serves for this node's volumes.
///
/// A volume has one device, and a second, read-only one once it is published as a read-only raw block volume: a
/// read-only mount of a device node does not stop writes. A read-only copy has a writable one
/// while its journal is replayed. Once an encrypted volume is unlocked, each is shown as its [mapping][Mappings].
final class Devices {
    static final String END_ITS_HOLDER = "end the container or process that holds it, as docs/troubleshooting.md shows";

    private static final Logger log = LoggerFactory.getLogger(Devices.class);
    private static final String VIEW = "ro:";
    private static final Duration POLL = Duration.ofSeconds(1);

    private final NodeEngine engine;
    private final Mounter mounter;
    private final Mappings mappings;
    private final Duration patience;
    private final BiConsumer<VolumeHandle, String> onUnflushed;

    Devices(
            NodeEngine engine,
            Mounter mounter,
            Mappings mappings,
            Duration patience,
            BiConsumer<VolumeHandle, String> onUnflushed) {
        this.engine = engine;
        this.mounter = mounter;
        this.mappings = mappings;
        this.patience = patience;
        this.onUnflushed = onUnflushed;
    }

    static Path path(Volume device) {
        return Path.of(device.getDevicePath());
    }

    /// The volume of a device that pods may use.
    static Optional<VolumeHandle> handleOf(Volume device) {
        String id = device.getVolumeId();
        return Handles.ifValid(id.startsWith(VIEW) ? id.substring(VIEW.length()) : id, "the volume ID");
    }

    /// A single writer fences its predecessor off before its own device appears. A kubelet stages only what Kubernetes
    /// has attached to its node, so the call itself is the proof that the volume has moved here.
    Volume attach(VolumeHandle handle, Access access, Parameters parameters, Grant grant) throws InterruptedException {
        var request = request(handle)
                .setReadOnly(access.readOnly())
                .setSingleWriter(access.singleWriter())
                .setGrant(grant.toString())
                .setLimits(LimitFollower.applied(parameters.limits(), Limits.getDefaultInstance()));
        parameters.placementHandle().ifPresent(request::setPlacementHandle);
        return engine.attach(handle, request);
    }

    Volume attachReadOnlyView(VolumeHandle handle, Volume writable) throws IOException, InterruptedException {
        var request =
                request(handle).setVolumeId(viewId(handle)).setReadOnly(true).setLimits(writable.getLimits());
        Volume view = engine.attach(handle, request);
        if (Mappings.isMapping(writable)) {
            // Opening reads the header, and a publish that waited for that would keep every unpublish out.
            requireServing(view);
        }
        return mappings.openLike(writable, view);
    }

    Volume attachForReplay(VolumeHandle handle, Volume readOnly) throws IOException, InterruptedException {
        var request = request(handle)
                .setVolumeId(replayId(handle))
                .setSingleWriter(true)
                .setGrant(readOnly.getGrant());
        return mappings.openLike(readOnly, engine.attach(handle, request));
    }

    Optional<Volume> findReplay(VolumeHandle handle) {
        return withIds(replayId(handle)).stream().findAny();
    }

    /// Writes that it gives up are still in the journal.
    void detachReplay(VolumeHandle handle) throws IOException {
        if (!mappings.close(replayId(handle))) {
            throw stillOpen(mappings.path(replayId(handle)));
        }
        var _ = engine.detach(replayId(handle), patience);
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

    static void requireLimited(Volume device, Parameters parameters) {
        if (!device.hasLimits() && !parameters.limits().equals(NvmeVolume.Limits.UNSAID)) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION, "this node's engine is too old to enforce limits; upgrade it");
        }
    }

    static boolean isServing(Volume device) {
        return device.getProblem().isEmpty() && device.getFencing() != Fencing.FENCING_LOST;
    }

    static void requireServing(Volume device) {
        if (!isServing(device)) {
            throw Calls.refusal(
                    Status.UNAVAILABLE,
                    "the volume's I/O has stopped: " + device.getProblem()
                            + "; if that lasts, delete its pods so that it is unstaged");
        }
    }

    Optional<Volume> find(VolumeHandle handle) {
        return withIds(handle.toString()).stream().findAny();
    }

    Volume require(VolumeHandle handle) {
        return mappings.clearSide(requireBare(handle));
    }

    /// The engine's own device, whatever is on top of it.
    Volume requireBare(VolumeHandle handle) {
        return bare(handle.toString())
                .findAny()
                .orElseThrow(() -> Calls.refusal(Status.NOT_FOUND, "the volume is not staged here"));
    }

    /// Those of every volume.
    List<Volume> list() {
        return engine.list().stream().map(mappings::clearSide).toList();
    }

    private List<Volume> all(VolumeHandle handle) {
        return withIds(handle.toString(), viewId(handle));
    }

    private List<Volume> withIds(String... ids) {
        return bare(ids).map(mappings::clearSide).toList();
    }

    private Stream<Volume> bare(String... ids) {
        return engine.list().stream().filter(device -> List.of(ids).contains(device.getVolumeId()));
    }

    /// Everything that is mounted from the volume.
    List<Mount> mounts(VolumeHandle handle) throws IOException {
        var mounts = new ArrayList<Mount>();
        for (Volume device : all(handle)) {
            mounts.addAll(mounter.of(path(device)));
        }
        return mounts;
    }

    /// The mounts of the volume's pods.
    List<Mount> mountsBesides(VolumeHandle handle, Optional<Mount> staged) throws IOException {
        return mounts(handle).stream()
                .filter(mount -> staged.filter(mount::repeats).isEmpty())
                .toList();
    }

    /// The mount at `point`, if it is from this device.
    Optional<Mount> mountAt(Volume device, Path point) throws IOException {
        return mounter.at(point).filter(mounter.of(path(device))::contains);
    }

    /// Returns the size of the namespace, as every device of the volume now has it.
    long refreshSize(VolumeHandle handle) throws IOException {
        var sizes = new ArrayList<Long>();
        for (Volume device : all(handle)) {
            sizes.add(engine.refreshSize(device.getVolumeId()).getSizeBytes());
            mappings.grow(device);
        }
        return sizes.stream().min(Long::compare).orElse(0L);
    }

    void unmount(VolumeHandle handle, Mount mount) throws IOException, InterruptedException {
        bounded(handle, () -> mounter.unmount(mount));
    }

    interface Work {
        void run() throws IOException, InterruptedException;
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
            withIds(handle.toString(), replayId(handle)).forEach(device -> engine.abandon(device.getVolumeId()));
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
        // By name, since a mapping outlives a device that the engine has lost.
        for (String id : List.of(handle.toString(), viewId(handle))) {
            if (mappings.has(id)) {
                close(handle, id);
            }
        }
        for (Volume device : all(handle)) {
            detach(handle, device);
        }
    }

    private void close(VolumeHandle handle, String id) throws IOException, InterruptedException {
        bounded(handle, () -> mappings.close(id));
        if (mappings.has(id)) {
            abandonIfItStaysStalled(handle);
            throw stillOpen(mappings.path(id));
        }
    }

    static RuntimeException stillOpen(Path device) {
        return Calls.refusal(Status.FAILED_PRECONDITION, device + " is still mounted or open; " + END_ITS_HOLDER);
    }

    private void detach(VolumeHandle handle, Volume device) throws InterruptedException {
        try {
            engine.detach(device.getVolumeId(), patience).ifPresent(loss -> onUnflushed.accept(handle, loss));
        } catch (StatusRuntimeException e) {
            if (e.getStatus().getCode() == Status.Code.FAILED_PRECONDITION) {
                abandonIfItStaysStalled(handle);
                throw stillOpen(path(device));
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
        return VIEW + handle;
    }

    private static String replayId(VolumeHandle handle) {
        return "replay:" + handle;
    }
}
