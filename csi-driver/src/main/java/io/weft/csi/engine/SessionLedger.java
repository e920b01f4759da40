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

/// The [SessionRecord] of one session, for as long as that session is open.
final class SessionLedger implements WriterLedger {
    private final Records<SessionRecord> records;
    private final UUID id;
    private final List<Writer> inherited;
    private SessionRecord current;
    private boolean closed;

    /// @param silence how long the controllers in `last` have heard nothing from this host
    SessionLedger(Records<SessionRecord> records, UUID id, SessionRecord last, Duration silence) {
        this.records = records;
        this.id = id;
        current = last;
        inherited = last.getWritersList().stream()
                .map(writer -> new Writer(
                        new ControllerInstance(
                                writer.getControllerId(), writer.getUniquifier(), writer.getRandomNumber()),
                        Duration.ofMillis(writer.getMillisToQuiesce()).minus(silence)))
                .filter(writer -> writer.timeToQuiesce().isPositive())
                .toList();
    }

    @Override
    public List<Writer> inherited() {
        return inherited;
    }

    @Override
    public synchronized void record(List<Writer> writers) throws IOException {
        SessionRecord.Builder next = current.toBuilder().clearWriters();
        for (Writer writer : writers) {
            next.addWriters(SessionRecord.Writer.newBuilder()
                    .setControllerId(writer.instance().controllerId())
                    .setUniquifier(writer.instance().uniquifier())
                    .setRandomNumber(writer.instance().randomNumber())
                    .setMillisToQuiesce(writer.timeToQuiesce().toMillis()));
        }
        store(next.build());
    }

    synchronized void route(Subsystem subsystem) throws IOException {
        if (!subsystem.equals(current.getSubsystem()) || !records.has(id)) {
            store(current.toBuilder().setSubsystem(subsystem).build());
        }
    }

    private void store(SessionRecord next) throws IOException {
        if (closed) {
            throw new IOException("the session is closed");
        }
        records.write(id, next);
        current = next;
    }

    /// Returns the record as it now stands.
    ///
    /// @param quiet whether no write can land any more, so that the next session need not wait
    /// @param needed whether volumes will be restored from the record
    synchronized SessionRecord close(boolean quiet, boolean needed) throws IOException {
        try {
            if (quiet && needed) {
                record(List.of());
            } else if (!needed && (quiet || current.getWritersCount() == 0)) {
                records.delete(id);
                current = SessionRecord.getDefaultInstance();
            }
            return current;
        } finally {
            closed = true;
        }
    }
}
