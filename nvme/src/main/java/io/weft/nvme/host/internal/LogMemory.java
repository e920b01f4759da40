package io.weft.nvme.host.internal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// The memory that all [WriteLog]s of a node share: a header, a slot for each log, and [Chunk]s that pass between
/// them. It is whole after every store, so a process can be killed at any point and its successor go on.
public final class LogMemory {
    private static final int VERSION = 1;

    private static final int FORMAT = 0;
    private static final int SLOTS = 4;
    private static final int INDEX_BYTES = 8;
    private static final int DATA_BYTES = 12;

    /// The sizes of the parts.
    ///
    /// @param slots the first of which is the header
    /// @param indexBytes of a chunk, for its entries
    /// @param dataBytes of a chunk, and so of the largest write that can be logged
    public record Layout(int slots, int indexBytes, int dataBytes) {
        /// Data lies on page boundaries.
        public static final Layout STANDARD = new Layout(2048, 4096, 256 * 1024);

        /// The least size, at which the logs count writes and keep none.
        public int tableBytes() {
            return slots * WriteLog.SLOT_BYTES;
        }

        public int chunkBytes() {
            return indexBytes + dataBytes;
        }
    }

    /// Gives back the RAM of a range, which may then read as zeros.
    public interface Discarder {
        void discard(long offset, long bytes);
    }

    final ByteBuffer bytes;

    private final Layout layout;
    private final Discarder discarder;
    private final Map<UUID, WriteLog> logs = new LinkedHashMap<>();
    private final ArrayDeque<Integer> freeSlots = new ArrayDeque<>();
    private final Chunk[] chunks;

    /// Free chunks that take RAM. It is a stack, so that a quiet node keeps using the same few.
    private final ArrayDeque<Chunk> warm = new ArrayDeque<>();

    private final ArrayDeque<Chunk> cold = new ArrayDeque<>();

    /// How many logs have chunks.
    private volatile int holders;

    /// Lays out memory that holds zeros.
    public static LogMemory create(ByteBuffer memory, Layout layout, Discarder discarder) {
        memory.order(ByteOrder.LITTLE_ENDIAN)
                .putInt(FORMAT, VERSION)
                .putInt(SLOTS, layout.slots())
                .putInt(INDEX_BYTES, layout.indexBytes())
                .putInt(DATA_BYTES, layout.dataBytes());
        return new LogMemory(memory, discarder, false);
    }

    /// Takes over what a process that is dead has left.
    public static LogMemory inherit(ByteBuffer memory, Discarder discarder) throws IOException {
        if (memory.order(ByteOrder.LITTLE_ENDIAN).getInt(FORMAT) != VERSION) {
            throw new IOException("the log of unflushed writes was made by a newer release of Weft; run that release");
        }
        return new LogMemory(memory, discarder, true);
    }

    private LogMemory(ByteBuffer memory, Discarder discarder, boolean used) {
        bytes = memory;
        this.discarder = discarder;
        layout = new Layout(memory.getInt(SLOTS), memory.getInt(INDEX_BYTES), memory.getInt(DATA_BYTES));
        chunks = new Chunk[(memory.capacity() - layout.tableBytes()) / layout.chunkBytes()];
        var owned = new LinkedHashMap<Integer, List<Chunk>>();
        for (int i = 0; i < chunks.length; i++) {
            chunks[i] = new Chunk(memory, layout.tableBytes() + i * layout.chunkBytes(), layout);
            if (used && chunks[i].owner() != Chunk.FREE) {
                owned.computeIfAbsent(chunks[i].owner(), _ -> new ArrayList<>()).add(chunks[i]);
            } else {
                (used ? warm : cold).add(chunks[i]);
            }
        }
        holders = owned.size();
        for (int slot = WriteLog.SLOT_BYTES; slot < layout.tableBytes(); slot += WriteLog.SLOT_BYTES) {
            if (used && WriteLog.isInUse(memory, slot)) {
                WriteLog log = WriteLog.resume(this, slot, owned.getOrDefault(slot, List.of()));
                logs.put(log.id(), log);
            } else {
                freeSlots.add(slot);
            }
        }
    }

    public synchronized Set<UUID> ids() {
        return Set.copyOf(logs.keySet());
    }

    public synchronized Optional<WriteLog> find(UUID id) {
        return Optional.ofNullable(logs.get(id));
    }

    /// Starts a log. In memory without chunks, every log only counts.
    ///
    /// @param onlyWriter only then is it safe to send writes again, and so worth keeping them
    public synchronized WriteLog open(UUID id, boolean onlyWriter) throws IOException {
        Integer slot = freeSlots.poll();
        if (slot == null) {
            throw new IOException("a node can write to " + logs.size() + " volumes at most; detach one");
        }
        int state = chunks.length == 0 ? WriteLog.COUNTING : onlyWriter ? WriteLog.KEEPING : WriteLog.GUARDING;
        WriteLog log = WriteLog.start(this, slot, id, state);
        logs.put(id, log);
        return log;
    }

    synchronized void closed(UUID id, int slot) {
        logs.remove(id);
        freeSlots.push(slot);
    }

    /// How many chunks one log may have. A share is always left over, for a log that has none yet, because a log whose
    /// target is away can give nothing back.
    int share() {
        return Math.max(2, chunks.length / (holders + 1));
    }

    int largestWrite() {
        return layout.dataBytes();
    }

    /// Null if the log, which has `held`, may have no more.
    synchronized @Nullable Chunk take(int slot, int held) {
        Chunk chunk = held >= share() ? null : (warm.isEmpty() ? cold : warm).poll();
        if (chunk != null) {
            holders += held == 0 ? 1 : 0;
            chunk.assign(slot);
        }
        return chunk;
    }

    /// @param left how many the log still has
    synchronized void give(Chunk chunk, int left) {
        holders -= left == 0 ? 1 : 0;
        chunk.assign(Chunk.FREE);
        warm.push(chunk);
    }

    Chunk chunkOf(int entry) {
        return chunks[(entry - layout.tableBytes()) / layout.chunkBytes()];
    }

    /// Gives back the RAM of the free chunks, one at a time so that no write waits long for the lock.
    void trim() {
        for (int i = 0; i < chunks.length; i++) {
            synchronized (this) {
                Chunk chunk = warm.pollLast();
                if (chunk == null) {
                    return;
                }
                discarder.discard(chunk.start, layout.chunkBytes());
                cold.add(chunk);
            }
        }
    }
}
