package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Running;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.time.Duration;
import java.util.stream.Stream;

/// One `weft operator` process.
record Replica(Running process, int metricsPort) implements AutoCloseable {
    static final String PASSES = "weft_operator_reconcile_seconds_count";

    String metrics() {
        try (var in = URI.create("http://127.0.0.1:" + metricsPort + "/metrics")
                .toURL()
                .openStream()) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /// The sum of the series that start like this.
    long metric(String prefix) {
        return sum(metrics().lines().filter(line -> line.startsWith(prefix)));
    }

    static long sum(Stream<String> series) {
        return Math.round(series.mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                .sum());
    }

    Replica awaitLeading() {
        await().atMost(Duration.ofMinutes(3))
                .failFast(process::requireAlive)
                .ignoreException(UncheckedIOException.class)
                .until(() -> metric(PASSES) > 0);
        return this;
    }

    /// Waits until that many more passes have ended. The first may have begun before the call.
    void awaitPasses(int count) {
        long before = metric(PASSES);
        eventually(() -> assertThat(metric(PASSES)).isGreaterThanOrEqualTo(before + count));
    }

    @Override
    public void close() {
        process.close();
    }
}
