package io.weft.nvme.perf;

import io.weft.nvme.BadInputException;

/// What each event loop keeps outstanding: `depth` requests of `requestBytes`.
public record Workload(Pattern pattern, int requestBytes, int depth) {
    public static final int MAX_DEPTH = 1024;
    private static final long MAX_BUFFER_BYTES = 256 << 20;

    public enum Pattern {
        RANDREAD,
        RANDWRITE,
        READ,
        WRITE;

        public boolean writes() {
            return this == RANDWRITE || this == WRITE;
        }

        boolean isRandom() {
            return this == RANDREAD || this == RANDWRITE;
        }
    }

    public Workload {
        if (depth < 1 || depth > MAX_DEPTH) {
            throw new BadInputException("the depth must be from 1 to " + MAX_DEPTH + ", not " + depth);
        }
        if (requestBytes < 1 || (long) requestBytes * depth > MAX_BUFFER_BYTES) {
            throw new BadInputException("block size times depth is at most " + (MAX_BUFFER_BYTES >> 20) + " MiB");
        }
    }
}
