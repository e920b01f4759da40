package io.weft.csi.engine;

import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.nvme.host.Writer;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.wire.ControllerInstance;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.UnaryOperator;

/// The [SessionRecord] of one session, for as long as that session is open.
final class SessionLedger implements WriterLedger {
    private final RecordStore<SessionRecord> records;
    private final UUID id;
    private final List<Writer> inherited;
    private final ReentrantLock lock = new ReentrantLock();
    private SessionRecord current;

    /// @param silence how long the controllers in `last` have heard nothing from this host
    SessionLedger(RecordStore<SessionRecord> records, UUID id, SessionRecord last, Duration silence) {
        this.records = records;
        this.id = id;
        current = last;
        inherited = last.getWritersList().stream()
                .map(writer -> new Writer(
                        new ControllerInstance(
                                writer.getControllerId(), writer.getUniquifier(), writer.getRandomNumber()),
                        Duration.ofMillis(writer.getMillisToQuiesce()).minus(silence)))
                // One that can be reset is not left to a timer.
                .filter(writer ->
                        writer.timeToQuiesce().isPositive() || writer.instance().canBeReset())
                .toList();
    }

    @Override
    public List<Writer> inherited() {
        return inherited;
    }

    @Override
    public void record(List<Writer> writers) throws IOException {
        List<SessionRecord.Writer> stored = writers.stream()
                .map(writer -> SessionRecord.Writer.newBuilder()
                        .setControllerId(writer.instance().controllerId())
                        .setUniquifier(writer.instance().uniquifier())
                        .setRandomNumber(writer.instance().randomNumber())
                        .setMillisToQuiesce(Math.max(0, writer.timeToQuiesce().toMillis()))
                        .build())
                .toList();
        amend(next -> next.clearWriters().addAllWriters(stored));
    }

    void route(Subsystem subsystem) throws IOException {
        amend(next -> next.setSubsystem(subsystem));
    }

    private void amend(UnaryOperator<SessionRecord.Builder> change) throws IOException {
        lock.lock();
        try {
            SessionRecord next = change.apply(current.toBuilder()).build();
            if (!next.equals(current) || !records.has(id)) {
                records.write(id, next);
                current = next;
            }
        } finally {
            lock.unlock();
        }
    }

    /// For a session that is closed: returns what the next one has to know.
    ///
    /// @param needed whether volumes will be restored from the record
    SessionRecord close(boolean needed) throws IOException {
        if (needed || current.getWritersCount() > 0) {
            return current;
        }
        records.delete(id);
        return SessionRecord.getDefaultInstance();
    }
}
