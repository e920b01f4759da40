package io.weft.nvme.host.internal;

import io.weft.nvme.host.internal.LogMemory.Layout;
import io.weft.nvme.host.internal.WriteLog.Content;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;

/// A piece of [LogMemory] that one log appends to, under its lock: an index of entries, and then their data. An entry
/// is known by its position in the memory.
final class Chunk {
    static final int FREE = 0;

    private static final int OWNER = 0;
    private static final int COUNT = 4;

    private static final int ENTRY_BYTES = 32;
    private static final int OFFSET = 0;
    private static final int LENGTH = 8;
    private static final int STAMP = 16;
    private static final int DATA = 24;
    private static final int CONTENT = 28;

    /// One write.
    ///
    /// @param stamp as [WriteLog] explains
    /// @param data its position in the memory
    record Entry(int position, long offset, long length, long stamp, Content content, int data) {}

    final int start;

    private final ByteBuffer memory;
    private final Layout layout;
    private int dataUsed;
    private int inFlight;
    private long newestStamp;

    Chunk(ByteBuffer memory, int start, Layout layout) {
        this.memory = memory;
        this.start = start;
        this.layout = layout;
    }

    int owner() {
        return memory.getInt(start + OWNER);
    }

    /// Empties the chunk, and gives it to the log at `slot`.
    void assign(int slot) {
        memory.putInt(start + COUNT, 0);
        VarHandle.storeStoreFence();
        memory.putInt(start + OWNER, slot);
        dataUsed = 0;
        inFlight = 0;
        newestStamp = 0;
    }

    /// Goes on from a process that is dead: its writes in flight end with `stamp`, and nothing more is appended.
    void resume(long stamp) {
        dataUsed = layout.dataBytes();
        for (Entry entry : entries()) {
            inFlight++;
            settle(entry.position, Math.min(entry.stamp, stamp));
        }
    }

    boolean hasRoom(int dataBytes) {
        return entryAt(count() + 1) <= start + layout.indexBytes() && dataUsed + dataBytes <= layout.dataBytes();
    }

    int append(Content content, long offset, long length, int dataBytes) {
        int entry = entryAt(count());
        memory.putLong(entry + OFFSET, offset)
                .putLong(entry + LENGTH, length)
                .putLong(entry + STAMP, WriteLog.IN_FLIGHT)
                .putInt(entry + DATA, start + layout.indexBytes() + dataUsed)
                .putInt(entry + CONTENT, content.code);
        VarHandle.storeStoreFence();
        memory.putInt(start + COUNT, count() + 1);
        dataUsed += dataBytes;
        inFlight++;
        return entry;
    }

    int dataOf(int entry) {
        return memory.getInt(entry + DATA);
    }

    void settle(int entry, long stamp) {
        memory.putLong(entry + STAMP, stamp);
        inFlight--;
        newestStamp = Math.max(newestStamp, stamp);
    }

    /// Whether no entry has a stamp above this one.
    boolean endsBy(long stamp) {
        return inFlight == 0 && newestStamp <= stamp;
    }

    List<Entry> entries() {
        return IntStream.range(0, count())
                .map(this::entryAt)
                .mapToObj(entry -> new Entry(
                        entry,
                        memory.getLong(entry + OFFSET),
                        memory.getLong(entry + LENGTH),
                        memory.getLong(entry + STAMP),
                        Content.of(memory.getInt(entry + CONTENT)),
                        dataOf(entry)))
                .toList();
    }

    private int count() {
        return memory.getInt(start + COUNT);
    }

    /// The chunk's own fields take the place of one entry.
    private int entryAt(int index) {
        return start + (index + 1) * ENTRY_BYTES;
    }
}
