package io.weft.csi.engine;

import io.weft.csi.engine.state.VolumeRecord;
import io.weft.nvme.host.internal.Custodian;
import io.weft.nvme.host.internal.WriteLog;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.function.UnaryOperator;

/// The [VolumeRecord] and the log of one device, and the question that it may have open for the cluster.
final class VolumeLedger implements Custodian {
    private record Question(long number, CompletableFuture<Word> answer) {}

    final UUID deviceId;

    private final Surroundings outside;
    private final WriteLog log;
    private final BooleanSupplier arbitrated;
    private final ReentrantLock lock = new ReentrantLock();
    private volatile VolumeRecord current;
    private volatile Question question = new Question(0, CompletableFuture.completedFuture(Word.ASSUMED));
    private boolean onDisk;

    /// @param arbitrated whether anyone answers questions
    VolumeLedger(Surroundings outside, UUID deviceId, VolumeRecord current, WriteLog log, BooleanSupplier arbitrated) {
        this.outside = outside;
        this.deviceId = deviceId;
        this.current = current;
        this.log = log;
        this.arbitrated = arbitrated;
        onDisk = outside.volumes().has(deviceId);
    }

    VolumeRecord current() {
        return current;
    }

    /// Writes the record for the first time. Until then, changes are only noted.
    void create(UnaryOperator<VolumeRecord.Builder> change) throws IOException {
        lock.lock();
        try {
            onDisk = true;
            amend(change);
        } finally {
            lock.unlock();
        }
    }

    void amend(UnaryOperator<VolumeRecord.Builder> change) throws IOException {
        lock.lock();
        try {
            VolumeRecord next = change.apply(current.toBuilder()).build();
            if (onDisk && !next.equals(current)) {
                outside.volumes().write(deviceId, next);
            }
            current = next;
        } finally {
            lock.unlock();
        }
    }

    void delete() throws IOException {
        lock.lock();
        try {
            onDisk = false;
            outside.volumes().delete(deviceId);
        } finally {
            lock.unlock();
            outside.logs().close(deviceId);
        }
    }

    @Override
    public WriteLog log() {
        return log;
    }

    @Override
    public Past past() {
        VolumeRecord stored = current;
        return new Past(
                WriteRight.isReserved(stored.getReservation()),
                stored.hasUnsafeShutdowns() ? OptionalLong.of(stored.getUnsafeShutdowns()) : OptionalLong.empty(),
                Optional.of(stored.getVerdict())
                        .filter(_ -> stored.hasVerdict())
                        .map(verdict -> new Verdict(new Status(verdict.getStatus(), true), verdict.getReason())));
    }

    @Override
    public void remember(long unsafeShutdowns) throws IOException {
        amend(stored -> stored.setUnsafeShutdowns(Math.max(unsafeShutdowns, stored.getUnsafeShutdowns())));
    }

    @Override
    public void remember(Verdict verdict) throws IOException {
        amend(stored -> stored.setVerdict(VolumeRecord.Verdict.newBuilder()
                .setStatus(verdict.status().code())
                .setReason(verdict.reason())));
    }

    @Override
    public CompletionStage<Word> ask() {
        var asked = new Question(outside.platform().random().nextLong() | 1, new CompletableFuture<>());
        asked.answer().thenAccept(question.answer()::complete);
        question = asked;
        assumeUnlessArbitrated();
        return asked.answer();
    }

    void assumeUnlessArbitrated() {
        if (!arbitrated.getAsBoolean()) {
            question.answer().complete(Word.ASSUMED);
        }
    }

    /// Where a target has no reservations, the cluster's word alone fences.
    boolean isFenced() {
        return question.answer().getNow(Word.ASSUMED) == Word.DENIED
                || current.getVerdict().getStatus() == Status.RESERVATION_CONFLICT.code();
    }

    /// Zero if none is open.
    long question() {
        Question asked = question;
        return asked.answer().isDone() ? 0 : asked.number();
    }

    void answer(long number, boolean ours) {
        Question asked = question;
        if (asked.number() == number) {
            asked.answer().complete(ours ? Word.GRANTED : Word.DENIED);
        }
    }
}
