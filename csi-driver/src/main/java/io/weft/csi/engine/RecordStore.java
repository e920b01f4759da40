package io.weft.csi.engine;

import java.io.IOException;
import java.util.Map;
import java.util.UUID;

/// Durable messages of one kind, by name. A change has either happened or not when the process is killed.
interface RecordStore<T> {
    /// Leaves out those that are damaged.
    ///
    /// @throws IOException if a newer release wrote a record
    Map<UUID, T> readAll() throws IOException;

    boolean has(UUID name);

    void write(UUID name, T message) throws IOException;

    void delete(UUID name) throws IOException;
}
