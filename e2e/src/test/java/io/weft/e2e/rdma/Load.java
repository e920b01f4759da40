package io.weft.e2e.rdma;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.Session;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicIntegerArray;

/// Writers that each keep changing a stretch of a new namespace, and after every write check all of that stretch.
final class Load {
    private static final int WRITERS = 3;
    private static final int STRETCH_BLOCKS = 64;
    private static final int BLOCK = 512;

    /// The least that [#awaitProgress] sees written.
    static final int PROGRESS_BYTES = WRITERS * 4 * STRETCH_BLOCKS / 2 * BLOCK;

    final Session session;

    private final BlockingIo io;
    private final List<Future<?>> writers = new ArrayList<>();
    private final AtomicIntegerArray rounds = new AtomicIntegerArray(WRITERS);
    private volatile boolean finishing;

    Load(Session session, Namespace namespace) {
        this.session = session;
        io = namespace.blocking(Patience.LIMIT);
        for (int i = 0; i < WRITERS; i++) {
            int index = i;
            var writer = new FutureTask<>(() -> write(index));
            writers.add(writer);
            Thread.startVirtualThread(writer);
        }
    }

    private Void write(int index) throws IOException {
        byte[] expected = new byte[STRETCH_BLOCKS * BLOCK];
        long start = (long) index * expected.length;
        while (!finishing) {
            int blocks = ThreadLocalRandom.current().nextInt(STRETCH_BLOCKS / 2, STRETCH_BLOCKS);
            int offset = ThreadLocalRandom.current().nextInt(STRETCH_BLOCKS - blocks) * BLOCK;
            byte[] data = HostInGuest.random(blocks * BLOCK);
            io.write(start + offset, data);
            System.arraycopy(data, 0, expected, offset, data.length);
            assertThat(Arrays.mismatch(io.read(start, expected.length), expected))
                    .isNegative();
            rounds.incrementAndGet(index);
        }
        return null;
    }

    /// Waits until every writer has begun and ended four more rounds.
    void awaitProgress() throws Exception {
        for (int i = 0; i < WRITERS; i++) {
            int index = i;
            int goal = rounds.get(i) + 5;
            Future<?> writer = writers.get(i);
            Patience.until("I/O goes on", () -> rounds.get(index) >= goal || writer.isDone());
            if (writer.isDone()) {
                writer.get();
            }
        }
    }

    void finish() throws Exception {
        finishing = true;
        try (session) {
            for (Future<?> writer : writers) {
                writer.get();
            }
        }
    }
}
