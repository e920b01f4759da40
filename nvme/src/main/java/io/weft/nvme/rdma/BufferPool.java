package io.weft.nvme.rdma;

import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Region;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The registered memory for one queue's data. It grows as the load needs, and is registered once.
final class BufferPool {
    static final int MAX_BUFFER_BYTES = 1 << 20;

    /// Enough for a queue that only ever identifies and reads small logs.
    private static final int FIRST_REGION_BYTES = 64 * 1024;

    private static final int PAGE_BYTES = 4096;

    private static final Logger log = LoggerFactory.getLogger(BufferPool.class);

    private final QueuePair queuePair;
    private final Region.Use use;
    private final List<Chunk> chunks = new ArrayList<>();
    private int registeredBytes;
    private boolean canGrow = true;

    BufferPool(QueuePair queuePair, Region.Use use) {
        this.queuePair = queuePair;
        this.use = use;
    }

    /// A buffer of exactly `length` bytes, with whatever it last held. Null means that it must wait for others to be
    /// given back, because the pool has reached `budget`.
    @Nullable
    Buffer take(int length, int budget) throws IOException {
        if (length > MAX_BUFFER_BYTES) {
            throw new IOException("a command cannot move " + length + " bytes; the limit is " + MAX_BUFFER_BYTES);
        }
        for (int i = 0; i < chunks.size(); i++) {
            Buffer buffer = chunks.get(i).take(length);
            if (buffer != null) {
                return buffer;
            }
        }
        boolean couldFit = registeredBytes >= Math.max(length, FIRST_REGION_BYTES);
        if (couldFit && (registeredBytes >= budget || !canGrow)) {
            return null;
        }
        try {
            return grow(chunks.isEmpty() && length <= FIRST_REGION_BYTES ? FIRST_REGION_BYTES : MAX_BUFFER_BYTES)
                    .take(length);
        } catch (IOException e) {
            if (!couldFit) {
                throw e;
            }
            canGrow = false;
            log.warn("a queue makes do with {} KiB of buffers: {}", registeredBytes / 1024, e.getMessage());
            return null;
        }
    }

    private Chunk grow(int bytes) throws IOException {
        chunks.add(new Chunk(queuePair.allocate(bytes, use), bytes / PAGE_BYTES));
        registeredBytes += bytes;
        return chunks.getLast();
    }

    /// The device and the peer must both be done with the buffer.
    void give(Buffer buffer) {
        for (int i = 0; i < chunks.size(); i++) {
            if (chunks.get(i).region.equals(buffer.region())) {
                chunks.get(i).pages.give(buffer.offset() / PAGE_BYTES, pagesFor(buffer.length()));
            }
        }
    }

    private static int pagesFor(int length) {
        return Math.ceilDiv(length, PAGE_BYTES);
    }

    private static final class Chunk {
        final Region region;
        final PageMap pages;

        /// The last buffer that began at each page, so that a steady load makes no garbage.
        private final @Nullable Buffer[] recent;

        Chunk(Region region, int pageCount) {
            this.region = region;
            pages = new PageMap(pageCount);
            recent = new Buffer[pageCount];
        }

        @Nullable
        Buffer take(int length) {
            int page = pages.take(pagesFor(length));
            if (page == PageMap.NONE) {
                return null;
            }
            Buffer buffer = recent[page];
            if (buffer == null || buffer.length() != length) {
                buffer = region.slice(page * PAGE_BYTES, length);
                recent[page] = buffer;
            }
            return buffer;
        }
    }
}
