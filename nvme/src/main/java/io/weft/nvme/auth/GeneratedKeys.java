package io.weft.nvme.auth;

import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Optional;
import java.util.SequencedMap;

/// The PSKs that hosts have generated and may open queues with. Open queues do not need theirs any more, and a host
/// whose key is gone generates another, so the oldest are simply forgotten.
final class GeneratedKeys {
    private static final int CAPACITY = 4096;
    private static final Duration LIFETIME = Duration.ofHours(2);

    /// @param origin the secrets that the host proved to have
    record Entry(TlsPsk psk, DhchapKeys origin, long createdNanos) {}

    private final SequencedMap<PskIdentity, Entry> entries = new LinkedHashMap<>();

    synchronized void add(TlsPsk psk, DhchapKeys origin) {
        entries.put(psk.identity(), new Entry(psk, origin, System.nanoTime()));
        if (entries.size() > CAPACITY) {
            entries.pollFirstEntry();
        }
    }

    synchronized void remove(PskIdentity identity) {
        entries.remove(identity);
    }

    synchronized Optional<Entry> find(PskIdentity identity) {
        return Optional.ofNullable(entries.get(identity))
                .filter(entry -> System.nanoTime() - entry.createdNanos < LIFETIME.toNanos());
    }
}
