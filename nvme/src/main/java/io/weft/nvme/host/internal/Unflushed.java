package io.weft.nvme.host.internal;

import io.weft.nvme.host.internal.Chunk.Entry;
import io.weft.nvme.host.internal.WriteLog.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/// What a [WriteLog] says that the target should hold: for each block, the newest write that was acknowledged.
public final class Unflushed {
    /// Blocks that were last written by one write.
    public static final class Extent {
        public final long offset;
        public final int length;
        private final Entry write;

        private Extent(long offset, int length, Entry write) {
            this.offset = offset;
            this.length = length;
            this.write = write;
        }

        public boolean isZeros() {
            return write.content() == Content.ZEROS;
        }
    }

    private final WriteLog log;
    private final int blockBytes;
    private final List<Entry> acknowledged = new ArrayList<>();
    private final List<Entry> uncertain = new ArrayList<>();

    Unflushed(WriteLog log, List<Entry> entries, int blockBytes) {
        this.log = log;
        this.blockBytes = blockBytes;
        entries.forEach(entry -> (entry.stamp() % 2 == 0 ? acknowledged : uncertain).add(entry));
        acknowledged.sort(Comparator.comparingLong(Entry::stamp));
    }

    /// In the order of their writes. None overlaps another, so no block is ever set back by sending them again.
    public List<Extent> extents(long maxBytes) {
        var extents = new ArrayList<Extent>();
        Set<Long> covered = new HashSet<>();
        for (Entry write : acknowledged.reversed()) {
            long end = write.offset() + write.length();
            while (end > write.offset()) {
                long start = end;
                while (start > write.offset() && end - start < maxBytes && covered.add(start - blockBytes)) {
                    start -= blockBytes;
                }
                if (start < end) {
                    extents.add(new Extent(start, (int) (end - start), write));
                }
                end = start < end ? start : end - blockBytes;
            }
        }
        return extents.reversed();
    }

    public byte[] data(Extent extent) throws IOException {
        return read(extent.write, extent.offset, extent.length);
    }

    /// Whether the target has lost nothing of an extent that reads as `found`. A block may also hold what a later write
    /// left there that was never acknowledged.
    public boolean isIntact(Extent extent, byte[] found) throws IOException {
        byte[] expected = data(extent);
        for (int at = 0; at < extent.length; at += blockBytes) {
            int end = at + blockBytes;
            if (!Arrays.equals(found, at, end, expected, at, end)
                    && !isOverwritten(extent.write, extent.offset + at, Arrays.copyOfRange(found, at, end))) {
                return false;
            }
        }
        return true;
    }

    private boolean isOverwritten(Entry write, long offset, byte[] block) throws IOException {
        for (Entry later : uncertain) {
            if (later.stamp() > write.stamp()
                    && later.offset() <= offset
                    && offset < later.offset() + later.length()
                    && (later.content() == Content.ANYTHING || Arrays.equals(block, read(later, offset, blockBytes)))) {
                return true;
            }
        }
        return false;
    }

    private byte[] read(Entry write, long offset, int length) throws IOException {
        byte[] data = new byte[length];
        if (write.content() == Content.DATA) {
            log.read(write.data() + (int) (offset - write.offset()), data);
        }
        return data;
    }
}
