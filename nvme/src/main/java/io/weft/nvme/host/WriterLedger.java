package io.weft.nvme.host;

import java.io.IOException;
import java.util.List;

/// Where a session notes its controllers, for a process that may have to take over from it after a crash. That
/// process reissues the writes that were in flight, and must not do so while the first attempts could still land.
public interface WriterLedger {
    /// For a session whose I/O nobody will reissue.
    WriterLedger NONE = new WriterLedger() {
        @Override
        public List<Writer> inherited() {
            return List.of();
        }

        @Override
        public void record(List<Writer> writers) {}
    };

    /// What the last process recorded. All I/O is held until these have stopped.
    List<Writer> inherited();

    /// Replaces the record. A new controller gets no I/O until this has returned.
    void record(List<Writer> writers) throws IOException;
}
