package io.weft.monitoring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class MonitoringTest {
    private final Monitoring monitoring = new Monitoring();
    private InetSocketAddress address;

    @BeforeEach
    void listen() throws IOException {
        address = monitoring.listen(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    }

    @AfterEach
    void stop() {
        monitoring.close();
    }

    private String get(String path) throws IOException, InterruptedException {
        try (var http = HttpClient.newHttpClient()) {
            var request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + address.getPort() + path));
            var response = http.send(request.build(), BodyHandlers.ofString());
            return response.statusCode() + " " + response.body().strip();
        }
    }

    @Test
    void servesMetricsToPrometheus() throws Exception {
        monitoring.registry().counter("weft.things", "kind", "a").increment(3);

        assertThat(get("/metrics")).startsWith("200").contains("weft_things_total{kind=\"a\"} 3.0");
        assertThat(get("/other")).startsWith("404");
    }

    @Test
    void isAliveButNotReadyUntilStarted() throws Exception {
        assertThat(get("/healthz")).isEqualTo("200 ok");
        assertThat(get("/readyz")).isEqualTo("503 failing: started");

        monitoring.readyWhen("socket", () -> true);
        assertThat(get("/readyz")).isEqualTo("200 ok");

        monitoring.aliveWhen("loop", () -> false);
        assertThat(get("/healthz")).isEqualTo("503 failing: loop");
        assertThat(get("/readyz")).isEqualTo("503 failing: loop");
    }

    @Test
    void namesAnAddressThatIsTaken() {
        try (var second = new Monitoring()) {
            assertThatThrownBy(() -> second.listen(address)).hasMessageContaining("127.0.0.1:" + address.getPort());
        }
    }
}
