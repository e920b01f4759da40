package io.weft.e2e.speed;

/// A load, in the words that `weft perf` and `spdk_nvme_perf` share.
record Work(String pattern, int bytes, int depth) {
    boolean writes() {
        return pattern.endsWith("write");
    }

    @Override
    public String toString() {
        return "%d KiB %s, depth %d".formatted(bytes / 1024, pattern, depth);
    }
}
