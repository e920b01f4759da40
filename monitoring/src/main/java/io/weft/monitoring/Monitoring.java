package io.weft.monitoring;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// One process's metrics and health. Once it listens, it serves:
///
/// - `/metrics`, in Prometheus' text format;
/// - `/healthz`, which fails when a restart would help;
/// - `/readyz`, which fails until the process has added a readiness check, and then whenever any check fails.
public final class Monitoring implements AutoCloseable {
    private static final String TEXT = "text/plain; version=0.0.4; charset=utf-8";

    private final PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final Map<String, BooleanSupplier> liveness = new ConcurrentSkipListMap<>();
    private final Map<String, BooleanSupplier> readiness = new ConcurrentSkipListMap<>();
    private final List<HttpServer> servers = new CopyOnWriteArrayList<>();

    public MeterRegistry registry() {
        return registry;
    }

    /// Adds a check, which must not block, to both `/healthz` and `/readyz`.
    public void aliveWhen(String name, BooleanSupplier check) {
        liveness.put(name, check);
    }

    /// Adds a check, which must not block, to `/readyz`.
    public void readyWhen(String name, BooleanSupplier check) {
        readiness.put(name, check);
    }

    /// Starts to serve, and returns the address that was bound.
    public InetSocketAddress listen(InetSocketAddress address) throws IOException {
        HttpServer server;
        try {
            server = HttpServer.create(address, 0, "/", this::answer);
        } catch (IOException e) {
            throw new IOException(
                    "cannot serve metrics on %s:%d: %s"
                            .formatted(address.getHostString(), address.getPort(), e.getMessage()),
                    e);
        }
        new JvmMemoryMetrics().bindTo(registry);
        new UptimeMetrics().bindTo(registry);
        // A thread for each request, so that a client that stalls cannot fail a probe.
        server.setExecutor(Thread::startVirtualThread);
        server.start();
        servers.add(server);
        return server.getAddress();
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            switch (exchange.getRequestURI().getPath()) {
                case "/metrics" -> send(exchange, 200, registry.scrape());
                case "/healthz" -> report(exchange, failing(liveness));
                case "/readyz" ->
                    report(
                            exchange,
                            Stream.concat(
                                    failing(liveness),
                                    readiness.isEmpty() ? Stream.of("started") : failing(readiness)));
                default -> send(exchange, 404, "try /metrics, /healthz or /readyz\n");
            }
        }
    }

    private static Stream<String> failing(Map<String, BooleanSupplier> checks) {
        return checks.entrySet().stream()
                .filter(check -> !check.getValue().getAsBoolean())
                .map(Map.Entry::getKey);
    }

    private static void report(HttpExchange exchange, Stream<String> failing) throws IOException {
        String names = failing.collect(Collectors.joining(", "));
        send(exchange, names.isEmpty() ? 200 : 503, names.isEmpty() ? "ok\n" : "failing: " + names + "\n");
    }

    private static void send(HttpExchange exchange, int status, String text) throws IOException {
        exchange.getResponseHeaders().set("Content-Type", TEXT);
        exchange.sendResponseHeaders(status, 0);
        exchange.getResponseBody().write(text.getBytes(UTF_8));
    }

    @Override
    public void close() {
        servers.forEach(server -> server.stop(0));
        registry.close();
    }
}
