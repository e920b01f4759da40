package io.weft.csi.engine;

import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import io.weft.csi.engine.v1.IoCounters;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Volume;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/// Turns the list of volumes into metrics at each scrape, so the data path pays for no metrics library and a detached
/// volume leaves no series behind.
final class EngineMetrics implements MultiCollector {
    private static final double[] BOUNDS_SECONDS = IntStream.range(0, IoStatistics.BUCKETS)
            .mapToDouble(bucket -> bucket == IoStatistics.BUCKETS - 1 ? Double.POSITIVE_INFINITY : (1 << bucket) / 1e6)
            .toArray();

    private final Supplier<List<Volume>> volumes;
    private final BooleanSupplier held;

    EngineMetrics(Supplier<List<Volume>> volumes, BooleanSupplier held) {
        this.held = held;
        this.volumes = volumes;
    }

    @Override
    public MetricSnapshots collect() {
        var io = new HashMap<Labels, IoCounters>();
        var healthy = new HashMap<Labels, Boolean>();
        var throttled = new HashMap<Labels, Long>();
        var connected = new HashMap<Labels, Boolean>();
        var paths = new HashMap<Labels, PathStatus>();
        for (Volume volume : volumes.get()) {
            Labels labels = Labels.of("volume", volume.getVolumeId(), "subsystem", volume.getSubsystemNqn());
            io.put(labels.add("operation", "read"), volume.getReads());
            io.put(labels.add("operation", "write"), volume.getWrites());
            io.put(labels.add("operation", "flush"), volume.getFlushes());
            io.put(labels.add("operation", "discard"), volume.getDiscards());
            healthy.put(labels, volume.getProblem().isEmpty());
            throttled.put(labels, volume.getThrottledMicros());
            for (PathStatus path : volume.getPathsList()) {
                Labels way = Labels.of("subsystem", volume.getSubsystemNqn(), "endpoint", path.getEndpoint());
                connected.put(way, path.getConnected());
                paths.put(way, path);
            }
        }
        return MetricSnapshots.of(
                latency(io),
                counter("weft_volume_io_bytes", "Bytes of the requests that succeeded", io, IoCounters::getBytes),
                counter("weft_volume_io_errors", "Requests that failed", io, IoCounters::getErrors),
                counter(
                        "weft_volume_throttled_seconds",
                        "Time that requests have waited for the volume's limits",
                        throttled,
                        micros -> micros / 1e6),
                flag("weft_volume_healthy", "1 while the volume's I/O flows", healthy),
                flag("weft_path_connected", "1 while the path is up", connected),
                counter("weft_path_reconnects", "Returns of the path after a loss", paths, PathStatus::getReconnects),
                flag(
                        "weft_engine_held",
                        "1 while every device would outlive the engine",
                        Map.of(Labels.EMPTY, held.getAsBoolean())));
    }

    private static HistogramSnapshot latency(Map<Labels, IoCounters> io) {
        var histogram = HistogramSnapshot.builder()
                .name("weft_volume_io_seconds")
                .help("Time from taking a request from the kernel to answering it, less its wait for limits");
        io.forEach((labels, counters) -> histogram.dataPoint(HistogramDataPointSnapshot.builder()
                .labels(labels)
                .sum(counters.getLatencySumNanos() / 1e9)
                .classicHistogramBuckets(ClassicHistogramBuckets.of(
                        BOUNDS_SECONDS,
                        counters.getLatencyBucketsList().stream()
                                .mapToLong(Long::longValue)
                                .toArray()))
                .build()));
        return histogram.build();
    }

    private static <T> CounterSnapshot counter(
            String name, String help, Map<Labels, T> sources, ToDoubleFunction<T> field) {
        var counter = CounterSnapshot.builder().name(name).help(help);
        sources.forEach((labels, source) -> counter.dataPoint(CounterDataPointSnapshot.builder()
                .labels(labels)
                .value(field.applyAsDouble(source))
                .build()));
        return counter.build();
    }

    private static GaugeSnapshot flag(String name, String help, Map<Labels, Boolean> values) {
        var gauge = GaugeSnapshot.builder().name(name).help(help);
        values.forEach((labels, value) -> gauge.dataPoint(GaugeDataPointSnapshot.builder()
                .labels(labels)
                .value(value ? 1 : 0)
                .build()));
        return gauge.build();
    }
}
