package io.weft.csi.engine;

import io.weft.blockdev.BlockRequest;
import io.weft.csi.engine.v1.IoCounters;
import java.util.Collection;
import java.util.concurrent.atomic.AtomicLongArray;

/// The I/O of one queue. Only the queue's event loop counts, so counting takes no atomic instruction.
final class IoStatistics {
    enum Kind {
        READ,
        WRITE,
        FLUSH,
        DISCARD;

        static Kind of(BlockRequest.Operation operation) {
            return switch (operation) {
                case READ -> READ;
                case WRITE -> WRITE;
                case FLUSH -> FLUSH;
                case WRITE_ZEROES, PUNCH_HOLE, DISCARD -> DISCARD;
            };
        }
    }

    /// The last bound is 2^24 µs, about 17 s.
    static final int BUCKETS = 26;

    private static final int BYTES = BUCKETS;
    private static final int ERRORS = BUCKETS + 1;
    private static final int NANOS = BUCKETS + 2;
    private static final int FIELDS = BUCKETS + 3;

    private final AtomicLongArray totals = new AtomicLongArray(Kind.values().length * FIELDS);

    void count(Kind kind, long bytes, boolean failed, long nanos) {
        add(kind, Math.min(Long.SIZE - Long.numberOfLeadingZeros(nanos / 1000), BUCKETS - 1), 1);
        add(kind, failed ? ERRORS : BYTES, failed ? 1 : bytes);
        add(kind, NANOS, nanos);
    }

    private void add(Kind kind, int field, long amount) {
        int index = index(kind, field);
        totals.setOpaque(index, totals.getPlain(index) + amount);
    }

    @SuppressWarnings("EnumOrdinal") // An index that is never stored.
    private static int index(Kind kind, int field) {
        return kind.ordinal() * FIELDS + field;
    }

    static IoCounters sum(Collection<IoStatistics> queues, Kind kind) {
        var counters = IoCounters.newBuilder()
                .setBytes(sum(queues, kind, BYTES))
                .setErrors(sum(queues, kind, ERRORS))
                .setLatencySumNanos(sum(queues, kind, NANOS));
        for (int bucket = 0; bucket < BUCKETS; bucket++) {
            long operations = sum(queues, kind, bucket);
            counters.addLatencyBuckets(operations).setOperations(counters.getOperations() + operations);
        }
        return counters.build();
    }

    private static long sum(Collection<IoStatistics> queues, Kind kind, int field) {
        return queues.stream()
                .mapToLong(queue -> queue.totals.getOpaque(index(kind, field)))
                .sum();
    }
}
