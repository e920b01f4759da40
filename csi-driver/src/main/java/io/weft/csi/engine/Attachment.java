package io.weft.csi.engine;

import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceSpec;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.state.VolumeRecord.Reservation;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.internal.WriteLog;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The life of one attached volume, with each step recorded before it is taken, so that a successor can finish or undo
/// it. It holds one count on its session.
final class Attachment {
    private static final Logger log = LoggerFactory.getLogger(Attachment.class);

    /// What an attachment works with.
    record Context(Surroundings outside, SharedSession shared, Session session) {
        private VolumeLedger ledger(UUID deviceId, VolumeRecord stored, WriteLog writes) {
            return new VolumeLedger(outside, deviceId, stored, writes, shared::isArbitrated);
        }

        private io.weft.blockdev.Frontend frontend(VolumeRecord stored) {
            return outside.frontends().get(stored.getFrontend());
        }
    }

    final VolumeLedger ledger;

    private final Context context;
    private final ServedVolume volume;
    private final Throttle throttle;
    private volatile long shownBytes;

    private Attachment(Context context, VolumeLedger ledger, ServedVolume volume, Throttle throttle) {
        this.context = context;
        this.ledger = ledger;
        this.volume = volume;
        this.throttle = throttle;
        shownBytes = ledger.current().getSizeBytes();
    }

    /// @param wanted the record, but for what the namespace decides
    static Attachment create(Context context, VolumeRecord wanted, boolean singleWriter) throws IOException {
        RandomGenerator random = context.outside().platform().random();
        var deviceId = new UUID(random.nextLong(), random.nextLong());
        WriteLog writes = wanted.getReadOnly()
                ? WriteLog.counting()
                : context.outside().logs().open(deviceId, singleWriter);
        VolumeLedger ledger = context.ledger(deviceId, wanted, writes);
        Claim claim;
        try {
            claim = Claim.make(context.session(), ledger, singleWriter);
        } catch (RuntimeException e) {
            context.outside().logs().close(deviceId);
            throw e;
        }
        return create(context, ledger, claim);
    }

    private static Attachment create(Context context, VolumeLedger ledger, Claim claim) throws IOException {
        Namespace namespace = claim.namespace();
        try {
            ledger.create(wanted -> wanted.setSizeBytes(namespace.sizeBytes())
                    .setBlockSize(namespace.blockBytes())
                    .setDeviceReadOnly(namespace.isReadOnly())
                    .setReservation(claim.right().reservation()));
            var backend = new NamespaceBackend(namespace);
            var throttle = new Throttle(backend, ledger.current().getLimits());
            BlockDevice device = context.frontend(ledger.current()).create(specify(context, ledger), throttle);
            log.info("{} is {}", ledger.current().getVolumeId(), device.path());
            return new Attachment(
                    context, ledger, served(context, namespace, claim.right(), backend, device), throttle);
        } catch (IOException | RuntimeException e) {
            claim.right().giveUp();
            namespace.close();
            context.frontend(ledger.current()).removeOrphan(ledger.deviceId);
            ledger.delete();
            throw e;
        }
    }

    /// Serves an earlier process's device again, without waiting for the target. Empty if the device is beyond that.
    static Optional<Attachment> restore(Context context, UUID deviceId, VolumeRecord last) throws IOException {
        boolean logLost = !last.getDeviceReadOnly()
                && context.outside().logs().find(deviceId).isEmpty();
        VolumeLedger ledger =
                context.ledger(deviceId, last, restoreLog(context.outside().logs(), deviceId, last));
        ledger.amend(stored -> stored.setDrained(false));
        UUID namespaceId = UUID.fromString(last.getNamespaceId());
        var remembered = NamespaceInfo.remembered(namespaceId, last.getSizeBytes(), last.getBlockSize());
        Namespace namespace = context.session().reopen(remembered, namespaceId, last.getDeviceReadOnly(), ledger);
        if (last.hasPlacementHandle()) {
            namespace.placeWrites(last.getPlacementHandle());
        }
        WriteRight right = WriteRight.resume(namespace, last.getReservation());
        if (logLost) {
            namespace.inheritWrites();
        }
        if (last.getAbandoned()) {
            ServedVolume.abandon(namespace);
        }
        var backend = new NamespaceBackend(namespace);
        var throttle = new Throttle(backend, last.getAbandoned() ? Limits.getDefaultInstance() : last.getLimits());
        Optional<BlockDevice> device = Optional.empty();
        try {
            device = context.frontend(last).recover(specify(context, ledger), throttle, last.getDrained());
        } finally {
            if (device.isEmpty()) {
                namespace.close();
            }
        }
        device.ifPresent(found -> log.info("{} is {} again", last.getVolumeId(), found.path()));
        return device.map(
                found -> new Attachment(context, ledger, served(context, namespace, right, backend, found), throttle));
    }

    /// There is none if the last engine was of a release without logs, or died together with the holder.
    private static WriteLog restoreLog(WriteLogs logs, UUID deviceId, VolumeRecord last) throws IOException {
        Optional<WriteLog> kept = last.getDeviceReadOnly() ? Optional.of(WriteLog.counting()) : logs.find(deviceId);
        if (kept.isPresent()) {
            return kept.get();
        }
        WriteLog fresh = logs.open(deviceId, last.getReservation() != Reservation.RESERVATION_NOT_WANTED);
        // Stands for whatever that engine left unflushed, before any connection is checked against it.
        fresh.acknowledged(WriteLog.NO_ENTRY);
        return fresh;
    }

    private static ServedVolume served(
            Context context, Namespace namespace, WriteRight right, NamespaceBackend backend, BlockDevice device) {
        return new ServedVolume(context.outside().platform(), context.session(), namespace, right, backend, device);
    }

    private static DeviceSpec specify(Context context, VolumeLedger ledger) throws IOException {
        VolumeRecord stored = ledger.current();
        return context.outside()
                .frontends()
                .specify(
                        stored.getFrontend(),
                        ledger.deviceId,
                        stored.getSizeBytes(),
                        stored.getBlockSize(),
                        stored.getDeviceReadOnly());
    }

    boolean hasFailed() {
        return volume.namespace().hasFailed();
    }

    /// It does not wait for a detach or a resize, which may be what it has to free.
    void abandon() throws IOException {
        ServedVolume.abandon(volume.namespace());
        throttle.lift();
        ledger.amend(stored -> stored.setAbandoned(true));
    }

    void limit(Limits limits) throws IOException {
        ledger.amend(stored -> stored.setLimits(limits));
        applyLimits();
        log.info(
                "{} is limited to {} requests and {} bytes a second, where 0 is no limit",
                volumeId(),
                limits.getMaxIops(),
                limits.getMaxBytesPerSecond());
    }

    private void applyLimits() {
        throttle.set(
                hasFailed() ? Limits.getDefaultInstance() : ledger.current().getLimits());
    }

    /// Returns why the size is unknown, if it is.
    Optional<String> refreshSize() throws IOException {
        context.session().rescan();
        Optional<String> problem = volume.namespace().problem();
        long sizeBytes =
                Math.max(volume.namespace().sizeBytes(), ledger.current().getSizeBytes());
        if (problem.isEmpty()) {
            // Even if the record has this size: its writer may have died before the device grew.
            ledger.amend(stored -> stored.setSizeBytes(sizeBytes));
            volume.device().grow(sizeBytes);
            shownBytes = sizeBytes;
        }
        return problem;
    }

    /// Returns what may have been lost, if anything.
    Optional<String> detach(Duration patience) throws IOException {
        // What the kernel still has to write back is given up after a time, so it must not be held back.
        throttle.lift();
        Optional<String> loss;
        try {
            loss = volume.remove(patience);
        } catch (IOException e) {
            applyLimits();
            throw e;
        }
        try {
            ledger.delete();
        } catch (IOException e) {
            log.warn("the next start must clear the record of {}: {}", volumeId(), e.toString());
        }
        release(false);
        log.info("{} is detached{}", volumeId(), loss.map(what -> "; " + what).orElse(""));
        return loss;
    }

    /// Leaves the device to the next process.
    void suspend(Duration limit) {
        throttle.lift();
        try {
            if (volume.device().suspend(limit)) {
                ledger.amend(stored -> stored.setDrained(true));
            }
            // There may never be a next process.
            if (volume.namespace().problem().isEmpty()) {
                volume.flush(limit).ifPresent(loss -> log.warn("{}: {}", volumeId(), loss));
            }
        } catch (IOException e) {
            log.warn("cannot stop serving {} in good order: {}", volumeId(), e.getMessage());
        }
        release(true);
    }

    private void release(boolean suspended) {
        try {
            context.shared().release(suspended);
        } catch (IOException e) {
            log.warn("cannot record the end of a session: {}", e.toString());
        }
    }

    private String volumeId() {
        return ledger.current().getVolumeId();
    }

    Volume describe() {
        VolumeRecord stored = ledger.current();
        Volume.Builder description = volume.describe();
        if (hasFailed() && ledger.isFenced()) {
            description.setFencing(Fencing.FENCING_LOST);
        }
        return description
                .setVolumeId(stored.getVolumeId())
                .setSubsystemNqn(context.session().subsystem().value())
                .setNamespaceId(stored.getNamespaceId())
                .setSizeBytes(shownBytes)
                .setReadOnly(stored.getDeviceReadOnly())
                .setFrontend(stored.getFrontend())
                .addAllPaths(context.shared().paths())
                .setQuestion(hasFailed() ? 0 : ledger.question())
                .setGrant(stored.getGrant())
                .setLimits(stored.getLimits())
                .setThrottledMicros(throttle.waitedMicros())
                .build();
    }
}
