package io.weft.e2e.speed;

/// One run's figures. The CPU time and the heap are the host's.
record Sample(double iops, double p99Micros, double cpuMicrosPerIo, double heapBytesPerIo) {}
