package io.weft.agent.internal;

import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;

/// A thin pool, of which the agent sees only the volumes that it made. It is the record of which those are.
public interface Pool {
    record Volume(long bytes, boolean snapshot) {}

    /// The pool as a whole.
    ///
    /// @param id tells this pool from every other
    /// @param data the part of the pool's data space that is used, from 0 to 1
    /// @param metadata the same of its metadata space
    record Usage(String id, long bytes, double data, double metadata, int blockSize, int unitBytes) {
        /// What is left beyond this is for the volumes that there are.
        static final int LIMIT_PERCENT = 85;

        public boolean isFilling() {
            return 100 * Math.max(data, metadata) >= LIMIT_PERCENT;
        }

        /// In whole percents, since every node hears of each change.
        long freeBytes() {
            return isFilling() ? 0 : bytes / 100 * (LIMIT_PERCENT - (int) (100 * data));
        }

        public String advice() {
            return "the thin pool has used " + LIMIT_PERCENT + "% or more of its "
                    + (data >= metadata ? "data" : "metadata")
                    + " space, and takes no new volumes; extend it, or delete some";
        }

        @Override
        public String toString() {
            return "%d MiB; data %.0f%% used, metadata %.0f%%".formatted(bytes >> 20, 100 * data, 100 * metadata);
        }
    }

    /// The volume that has this name, if the agent made it.
    static Optional<UUID> idOf(String prefix, String name) {
        return Optional.of(name)
                .filter(it -> it.startsWith(prefix))
                .map(it -> it.substring(prefix.length()))
                .filter(rest -> rest.matches("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"))
                .map(UUID::fromString);
    }

    /// Makes the pool ready.
    Usage open() throws IOException;

    Map<UUID, Volume> list() throws IOException;

    /// Makes a volume that reads as zeros.
    void create(UUID id, long bytes) throws IOException;

    /// Makes a volume or snapshot that holds what the source holds now, and outlives it.
    void copy(UUID source, UUID id, boolean snapshot) throws IOException;

    void grow(UUID id, long bytes) throws IOException;

    void delete(UUID id) throws IOException;

    /// Frees the space of deleted volumes, where that is slow. It runs beside the other methods.
    default void reclaim() throws IOException {}
}
