package io.weft.csi.engine;

import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceSpec;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.Session;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The life of one attached volume, with each step recorded before it is taken, so that a successor can finish or undo
/// it. It holds one count on its session.
final class Attachment {
    private static final Logger log = LoggerFactory.getLogger(Attachment.class);

    /// What an attachment works with.
    record Context(Records<VolumeRecord> records, Frontends frontends, SharedSession shared, Session session) {}

    private final Context context;
    private final UUID deviceId;
    private final ServedVolume volume;
    private volatile VolumeRecord stored;
    private volatile long shownBytes;
    private boolean gone;

    private Attachment(Context context, UUID deviceId, VolumeRecord stored, ServedVolume volume) {
        this.context = context;
        this.deviceId = deviceId;
        this.stored = stored;
        this.volume = volume;
        shownBytes = stored.getSizeBytes();
    }

    /// @param wanted the record, but for what the namespace decides
    static Attachment create(Context context, VolumeRecord.Builder wanted, Namespace namespace, WriteRight right)
            throws IOException {
        VolumeRecord stored = wanted.setSizeBytes(namespace.sizeBytes())
                .setBlockSize(namespace.blockBytes())
                .setDeviceReadOnly(namespace.isReadOnly())
                .setReservation(right.reservation())
                .build();
        UUID deviceId = UUID.randomUUID();
        try {
            DeviceSpec spec = specify(context, deviceId, stored);
            context.records().write(deviceId, stored);
            var backend = backend(namespace, stored);
            BlockDevice device = context.frontends().get(stored.getFrontend()).create(spec, backend);
            log.info("{} is {}", stored.getVolumeId(), device.path());
            return new Attachment(context, deviceId, stored, new ServedVolume(namespace, right, backend, device));
        } catch (IOException | RuntimeException e) {
            right.giveUp();
            namespace.close();
            context.frontends().get(stored.getFrontend()).removeOrphan(deviceId);
            context.records().delete(deviceId);
            throw e;
        }
    }

    /// Serves an earlier process's device again, without waiting for the target. Empty if the device is beyond that.
    static Optional<Attachment> restore(Context context, UUID deviceId, VolumeRecord last) throws IOException {
        VolumeRecord stored = last.toBuilder().setDrained(false).build();
        if (last.getDrained()) {
            context.records().write(deviceId, stored);
        }
        UUID namespaceId = UUID.fromString(stored.getNamespaceId());
        var remembered = NamespaceInfo.remembered(namespaceId, stored.getSizeBytes(), stored.getBlockSize());
        Namespace namespace = context.session().reopen(remembered, namespaceId, stored.getDeviceReadOnly());
        WriteRight right = WriteRight.resume(namespace, stored.getReservation());
        if (!stored.getDeviceReadOnly()) {
            namespace.inheritWrites();
        }
        if (stored.getAbandoned()) {
            ServedVolume.abandon(namespace);
        }
        var backend = backend(namespace, stored);
        Optional<BlockDevice> device = Optional.empty();
        try {
            device = context.frontends()
                    .get(stored.getFrontend())
                    .recover(specify(context, deviceId, stored), backend, last.getDrained());
        } finally {
            if (device.isEmpty()) {
                namespace.close();
            }
        }
        device.ifPresent(found -> log.info("{} is {} again", stored.getVolumeId(), found.path()));
        return device.map(
                found -> new Attachment(context, deviceId, stored, new ServedVolume(namespace, right, backend, found)));
    }

    private static NamespaceBackend backend(Namespace namespace, VolumeRecord stored) {
        if (stored.hasPlacementHandle()) {
            namespace.placeWrites(stored.getPlacementHandle());
        }
        return new NamespaceBackend(namespace);
    }

    private static DeviceSpec specify(Context context, UUID deviceId, VolumeRecord stored) throws IOException {
        return context.frontends()
                .specify(
                        stored.getFrontend(),
                        deviceId,
                        stored.getSizeBytes(),
                        stored.getBlockSize(),
                        stored.getDeviceReadOnly());
    }

    VolumeRecord stored() {
        return stored;
    }

    boolean hasFailed() {
        return volume.namespace().hasFailed();
    }

    /// It does not wait for a detach or a resize, which may be what it has to free.
    void abandon() throws IOException {
        ServedVolume.abandon(volume.namespace());
        amend(changed -> changed.setAbandoned(true));
    }

    /// Returns why the size is unknown, if it is.
    Optional<String> refreshSize() throws IOException {
        context.session().rescan();
        Optional<String> problem = volume.namespace().problem();
        long sizeBytes = Math.max(volume.namespace().sizeBytes(), stored.getSizeBytes());
        if (problem.isEmpty()) {
            // Even if the record has this size: its writer may have died before the device grew.
            amend(changed -> changed.setSizeBytes(sizeBytes));
            volume.device().grow(sizeBytes);
            shownBytes = sizeBytes;
        }
        return problem;
    }

    /// Returns what may have been lost, if anything.
    Optional<String> detach(Duration patience) throws IOException {
        Optional<String> loss = volume.remove(patience);
        synchronized (this) {
            gone = true;
        }
        try {
            context.records().delete(deviceId);
        } catch (IOException e) {
            log.warn("the next start must clear the record of {}: {}", stored.getVolumeId(), e.toString());
        }
        release(loss.isEmpty(), false);
        log.info(
                "{} is detached{}",
                stored.getVolumeId(),
                loss.map(what -> "; " + what).orElse(""));
        return loss;
    }

    /// Leaves the device to the next process.
    void suspend(Duration limit) {
        boolean drained = false;
        try {
            drained = volume.device().suspend(limit);
            if (drained) {
                amend(changed -> changed.setDrained(true));
            }
            // There may never be a next process.
            if (volume.namespace().problem().isEmpty()) {
                volume.flush(limit).ifPresent(loss -> log.warn("{}: {}", stored.getVolumeId(), loss));
            }
        } catch (IOException e) {
            log.warn("cannot stop serving {} in good order: {}", stored.getVolumeId(), e.getMessage());
        }
        release(drained, true);
    }

    private void release(boolean settled, boolean suspended) {
        try {
            context.shared().release(settled, suspended);
        } catch (IOException e) {
            log.warn("cannot record the end of a session: {}", e.toString());
        }
    }

    private synchronized void amend(UnaryOperator<VolumeRecord.Builder> change) throws IOException {
        VolumeRecord next = change.apply(stored.toBuilder()).build();
        if (!gone && !next.equals(stored)) {
            context.records().write(deviceId, next);
            stored = next;
        }
    }

    Volume describe() {
        return volume.describe()
                .setVolumeId(stored.getVolumeId())
                .setSubsystemNqn(context.session().subsystem().value())
                .setNamespaceId(stored.getNamespaceId())
                .setSizeBytes(shownBytes)
                .setReadOnly(stored.getDeviceReadOnly())
                .setFrontend(stored.getFrontend())
                .addAllPaths(context.shared().paths())
                .build();
    }
}
