package io.weft.nvme.host.internal;

import io.netty.buffer.ByteBuf;
import io.weft.nvme.host.internal.LogMemory.Layout;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/// The writes to one namespace that a target has acknowledged and that no flush has covered. Every log counts them.
/// That of a namespace's only writer also keeps them, so that they can be sent again. It is safe for any thread.
///
/// A write is appended before it is sent, and stamped when it ends. The nth to be acknowledged gets the stamp 2n. One
/// that ends otherwise, and may or may not have landed, gets the odd stamp after the newest. A flush retires every
/// entry
/// up to a stamp, in a single store.
public final class WriteLog {
    public static final int NO_ENTRY = -1;

    static final long IN_FLIGHT = Long.MAX_VALUE;

    static final int SLOT_BYTES = 64;
    private static final int STATE = 0;
    private static final int DISTRUSTED = 4;
    private static final int ID = 8;
    private static final int ACKNOWLEDGED = 24;
    private static final int FLUSHED = 32;
    private static final int LAST_NOT_KEPT = 40;

    private static final int UNUSED = 0;
    static final int COUNTING = 1;
    static final int KEEPING = 2;
    static final int GUARDING = 3;

    /// What a write leaves in its range.
    public enum Content {
        DATA(0),
        ZEROS(1),
        ANYTHING(2);

        final int code;

        Content(int code) {
            this.code = code;
        }

        static Content of(int code) {
            return code == DATA.code ? DATA : code == ZEROS.code ? ZEROS : ANYTHING;
        }
    }

    private final LogMemory memory;
    private final ByteBuffer bytes;
    private final int slot;
    private final boolean keepsData;
    private final boolean guards;
    private final List<Chunk> chunks;
    private boolean closed;
    private long acknowledgedAtLastLook;
    private boolean trimmed;

    private WriteLog(LogMemory memory, int slot, List<Chunk> chunks) {
        this.memory = memory;
        this.slot = slot;
        this.chunks = new ArrayList<>(chunks);
        bytes = memory.bytes;
        keepsData = bytes.getInt(slot + STATE) == KEEPING;
        guards = bytes.getInt(slot + STATE) == GUARDING;
    }

    /// A log in the heap, which only counts.
    public static WriteLog counting() {
        var layout = new Layout(2, 1, 1);
        try {
            return LogMemory.create(ByteBuffer.allocate(layout.tableBytes()), layout, (_, _) -> {})
                    .open(new UUID(0, 0), false);
        } catch (IOException noSlot) {
            throw new UncheckedIOException(noSlot);
        }
    }

    static WriteLog start(LogMemory memory, int slot, UUID id, int state) {
        memory.bytes
                .put(slot, new byte[SLOT_BYTES])
                .putLong(slot + ID, id.getMostSignificantBits())
                .putLong(slot + ID + Long.BYTES, id.getLeastSignificantBits());
        VarHandle.storeStoreFence();
        memory.bytes.putInt(slot + STATE, state);
        return new WriteLog(memory, slot, List.of());
    }

    static boolean isInUse(ByteBuffer memory, int slot) {
        return memory.getInt(slot + STATE) != UNUSED;
    }

    static WriteLog resume(LogMemory memory, int slot, List<Chunk> chunks) {
        var log = new WriteLog(memory, slot, chunks);
        chunks.forEach(chunk -> chunk.resume(stampAfter(log.get(ACKNOWLEDGED))));
        return log;
    }

    UUID id() {
        return new UUID(get(ID), get(ID + Long.BYTES));
    }

    public boolean keepsData() {
        return keepsData;
    }

    /// Whether it keeps no data because others may write too, and yet no write may be lost unnoticed.
    public boolean guardsSharedWrites() {
        return guards;
    }

    /// Notes a write that is about to be sent. Returns its entry, or [#NO_ENTRY] if there is no room for it.
    public int append(Content content, long offset, long length, ByteBuf data, int index) {
        // Zeros take room like data, which bounds what has to be read back.
        long room = content == Content.ANYTHING ? 0 : length;
        if (!keepsData || room > memory.largestWrite()) {
            return NO_ENTRY;
        }
        int entry = reserve(content, offset, length, (int) room);
        if (entry != NO_ENTRY && content == Content.DATA) {
            ByteBuffer source = data.internalNioBuffer(index, (int) length);
            bytes.put(memory.chunkOf(entry).dataOf(entry), source, source.position(), (int) length);
        }
        return entry;
    }

    private synchronized int reserve(Content content, long offset, long length, int room) {
        if (chunks.isEmpty() || !chunks.getLast().hasRoom(room)) {
            reclaim();
            Chunk fresh = closed ? null : memory.take(slot, chunks.size());
            if (fresh == null) {
                return NO_ENTRY;
            }
            chunks.add(fresh);
        }
        return chunks.getLast().append(content, offset, length, room);
    }

    /// Counts a write that the target has acknowledged. Says whether it is time to flush, before the log is full.
    public synchronized boolean acknowledged(int entry) {
        if (closed) {
            return false;
        }
        long count = get(ACKNOWLEDGED) + 1;
        set(ACKNOWLEDGED, count);
        if (entry == NO_ENTRY) {
            set(LAST_NOT_KEPT, count);
            return false;
        }
        memory.chunkOf(entry).settle(entry, 2 * count);
        return 2 * chunks.size() > memory.share();
    }

    /// Ends a write of which nothing was promised.
    public synchronized void unacknowledged(int entry) {
        if (!closed && entry != NO_ENTRY) {
            memory.chunkOf(entry).settle(entry, stampAfter(get(ACKNOWLEDGED)));
        }
    }

    /// How many writes a flush that is sent now will cover.
    public synchronized long count() {
        return get(ACKNOWLEDGED);
    }

    /// Retires the first `count` writes, and says so, unless the log is distrusted.
    public synchronized boolean flushed(long count) {
        if (isDistrusted()) {
            return false;
        }
        if (!closed && count > get(FLUSHED)) {
            set(FLUSHED, count);
            reclaim();
        }
        return true;
    }

    private void reclaim() {
        long retired = stampAfter(get(FLUSHED));
        for (int i = chunks.size() - 1; i >= 0; i--) {
            if (chunks.get(i).endsBy(retired)) {
                Chunk done = chunks.remove(i);
                memory.give(done, chunks.size());
            }
        }
    }

    public synchronized boolean hasUnflushedWrites() {
        return get(ACKNOWLEDGED) > get(FLUSHED);
    }

    /// Whether some of those could not be sent again.
    public synchronized boolean hasWritesNotKept() {
        return get(LAST_NOT_KEPT) > get(FLUSHED);
    }

    /// After a flush has failed, a target may still show data that it will never store, and let the next flush
    /// succeed. So nothing is retired until all has been sent again.
    public synchronized void distrust(boolean distrusted) {
        if (!closed) {
            bytes.putInt(slot + DISTRUSTED, distrusted ? 1 : 0);
        }
    }

    public synchronized boolean isDistrusted() {
        return bytes.getInt(slot + DISTRUSTED) != 0;
    }

    /// What the target should hold. It is good until the next flush.
    public synchronized Unflushed unflushed(int blockBytes) {
        long retired = stampAfter(get(FLUSHED));
        return new Unflushed(
                this,
                chunks.stream()
                        .flatMap(chunk -> chunk.entries().stream())
                        .filter(entry -> entry.stamp() > retired)
                        .toList(),
                blockBytes);
    }

    synchronized void read(int position, byte[] into) throws IOException {
        if (closed) {
            throw new IOException("the volume has been detached");
        }
        bytes.get(position, into);
    }

    /// To be called every few seconds, so that an idle log takes no memory. Says whether it needs a flush for that:
    /// whether writes that it held at the last call are still there.
    public boolean tend() {
        boolean overdue;
        boolean trim;
        synchronized (this) {
            if (closed || !keepsData) {
                return false;
            }
            reclaim();
            boolean idle = chunks.isEmpty() && get(ACKNOWLEDGED) == acknowledgedAtLastLook;
            overdue = !chunks.isEmpty() && get(FLUSHED) < acknowledgedAtLastLook;
            trim = idle && !trimmed;
            trimmed = idle;
            acknowledgedAtLastLook = get(ACKNOWLEDGED);
        }
        if (trim) {
            memory.trim();
        }
        return overdue;
    }

    /// Forgets every write, and frees the log's memory. No write may be on its way into the log.
    public void close() {
        synchronized (this) {
            if (closed) {
                return;
            }
            closed = true;
            while (!chunks.isEmpty()) {
                Chunk last = chunks.removeLast();
                memory.give(last, chunks.size());
            }
            VarHandle.storeStoreFence();
            bytes.putInt(slot + STATE, UNUSED);
            memory.closed(id(), slot);
        }
        memory.trim();
    }

    private static long stampAfter(long count) {
        return 2 * count + 1;
    }

    private long get(int field) {
        return bytes.getLong(slot + field);
    }

    /// In order with the stores before and after it, which is all that a successor needs.
    private void set(int field, long value) {
        VarHandle.storeStoreFence();
        bytes.putLong(slot + field, value);
        VarHandle.storeStoreFence();
    }
}
