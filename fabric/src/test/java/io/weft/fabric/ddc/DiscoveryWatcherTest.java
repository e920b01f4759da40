package io.weft.fabric.ddc;

import static io.weft.fabric.ddc.RunningDdc.ANY_PORT;
import static io.weft.fabric.ddc.RunningDdc.plain;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

/// The watcher belongs to the host, but it takes a controller to test it.
class DiscoveryWatcherTest implements DiscoveryWatcher.Listener {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");

    private final BlockingQueue<List<DiscoveryEntry>> reports = new LinkedBlockingQueue<>();
    private final Semaphore losses = new Semaphore(0);

    @Override
    public void changed(List<DiscoveryEntry> entries) {
        reports.add(entries);
    }

    @Override
    public void lost(IOException cause) {
        losses.release();
    }

    @Test
    void followsEveryChange() throws Exception {
        try (var target = new RunningDdc().listen(ANY_PORT);
                var watcher = watch(target.endpoint())) {
            assertThat(reports.poll(30, SECONDS)).isEmpty();
            for (int round = 1; round <= 100; round++) {
                target.admit(HOST, round % 2 == 1);
                assertThat(reports.poll(30, SECONDS)).hasSize(round % 2);
            }
            assertThat(watcher.isCurrent()).isTrue();
        }
    }

    @Test
    void keepsTheLastLogThroughAnOutageAndRegistersAgainAfterIt() throws Exception {
        var first = new RunningDdc().admit(HOST, true).listen(ANY_PORT);
        Endpoint endpoint = first.endpoint();
        try (var watcher = watch(endpoint)) {
            List<DiscoveryEntry> known = reports.poll(30, SECONDS);
            assertThat(known).hasSize(1);

            first.close();
            assertThat(losses.tryAcquire(3, 30, SECONDS)).isTrue();
            assertThat(reports).isEmpty();
            assertThat(watcher.entries()).contains(known);
            assertThat(watcher.isCurrent()).isFalse();

            try (var second = new RunningDdc().admit(HOST, true).listen(endpoint)) {
                assertThat(reports.poll(30, SECONDS)).isEqualTo(known);
                assertThat(second.ddc.hostsFor(HOST)).hasSize(1);
            }
        }
    }

    @Test
    void knowsNothingOfAControllerThatNeverAnswersAndClosesWithoutWaitingForIt() throws Exception {
        try (var silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            var patient = plain(HOST).withConnectTimeout(Duration.ofHours(1));
            var watcher = DiscoveryWatcher.startAsHost(
                    Endpoint.tcp("127.0.0.1", silent.getLocalPort()), () -> patient, "host", this);
            try (var connection = silent.accept()) {
                watcher.close();
                connection.getInputStream().readAllBytes();
            }
            assertThat(watcher.entries()).isEmpty();
            assertThat(reports).isEmpty();
        }
    }

    @Test
    void reconnectsWhenTold() throws Exception {
        try (var target = new RunningDdc().listen(ANY_PORT)) {
            try (var watcher = watch(target.endpoint())) {
                assertThat(reports.poll(30, SECONDS)).isEmpty();
                watcher.reconnect();
                assertThat(reports.poll(30, SECONDS)).isEmpty();
            }
            await().atMost(30, SECONDS).until(() -> !target.ddc.isConnected(HOST));
        }
    }

    private DiscoveryWatcher watch(Endpoint endpoint) {
        return DiscoveryWatcher.startAsHost(endpoint, () -> plain(HOST), "host", this);
    }
}
