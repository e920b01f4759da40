package io.weft.csi.engine;

import io.weft.nvme.host.internal.LogMemory;
import io.weft.nvme.host.internal.WriteLog;
import java.io.IOException;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/// The logs of a node's writable volumes, each named after its device. Their memory exists while there is one.
final class WriteLogs {
    /// Keeps the memory while no engine runs.
    interface Keeper {
        Optional<LogMemory> find() throws IOException;

        LogMemory create() throws IOException;

        void destroy();
    }

    private final Keeper keeper;
    private @Nullable LogMemory memory;

    WriteLogs(Keeper keeper) {
        this.keeper = keeper;
    }

    /// Takes over the last engine's logs, of the devices that it had recorded.
    synchronized void restore(Predicate<UUID> recorded) throws IOException {
        memory = keeper.find().orElse(null);
        if (memory != null) {
            memory.ids().stream().filter(recorded.negate()).sorted().forEach(this::close);
            destroyIfUnused();
        }
    }

    synchronized Optional<WriteLog> find(UUID deviceId) {
        return memory == null ? Optional.empty() : memory.find(deviceId);
    }

    synchronized WriteLog open(UUID deviceId, boolean singleWriter) throws IOException {
        if (memory == null) {
            memory = keeper.create();
        }
        return memory.open(deviceId, singleWriter);
    }

    synchronized void close(UUID deviceId) {
        find(deviceId).ifPresent(WriteLog::close);
        destroyIfUnused();
    }

    private void destroyIfUnused() {
        if (memory != null && memory.ids().isEmpty()) {
            memory = null;
            keeper.destroy();
        }
    }
}
