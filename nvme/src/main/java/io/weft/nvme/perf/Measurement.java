package io.weft.nvme.perf;

/// What a load achieved. Latency runs from submission to completion.
///
/// @param cpuMicrosPerIo of the whole process, in user space and in the kernel
/// @param heapBytesPerIo what the event loops allocated
public record Measurement(
        long ios,
        double seconds,
        double iops,
        double bytesPerSecond,
        Latency latencyMicros,
        double cpuMicrosPerIo,
        double heapBytesPerIo) {

    public record Latency(double mean, double p50, double p99, double p999, double max) {}
}
