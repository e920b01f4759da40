package io.weft.nvme.host.internal;

import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;

/// Keeps for one namespace what must outlast this process, and knows whose the namespace is. The defaults keep nothing.
@FunctionalInterface
public interface Custodian {
    /// Why all I/O of a namespace fails, for good.
    record Verdict(Status status, String reason) {}

    /// What an earlier process knew.
    ///
    /// @param reserved whether it had seized the reservation
    /// @param unsafeShutdowns the target's count, when the cache was last known to be whole
    record Past(boolean reserved, OptionalLong unsafeShutdowns, Optional<Verdict> verdict) {
        public static final Past NONE = new Past(false, OptionalLong.empty(), Optional.empty());
    }

    /// An answer to whether the namespace is still this host's to write.
    enum Word {
        /// The cluster says so, and has been asked just now.
        GRANTED,
        /// There is no one to ask, and the user's word stands.
        ASSUMED,
        DENIED
    }

    WriteLog log();

    default Past past() {
        return Past.NONE;
    }

    /// No write is acknowledged under a new count until this has returned.
    default void remember(long unsafeShutdowns) throws IOException {}

    default void remember(Verdict verdict) throws IOException {}

    /// Does not block. The answer may never come, and that to a new question also answers the last.
    default CompletionStage<Word> ask() {
        return CompletableFuture.completedStage(Word.ASSUMED);
    }
}
