package io.weft.fabric.ddc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;

/// A CDC on loopback, as its manager sees it.
public final class RunningCdc implements AutoCloseable {
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");

    private final Cdc cdc;
    private final DiscoveryClient manager;

    public RunningCdc(CdcOptions options, HostTls tls) throws IOException {
        cdc = Cdc.start(options.manager(MANAGER).listen(RunningDdc.ANY_PORT));
        manager = DiscoveryClient.connect(
                cdc.endpoint(), RunningDdc.plain(MANAGER).withTls(tls));
    }

    public Endpoint endpoint() {
        return cdc.endpoint();
    }

    public Nqn nqn() {
        return cdc.nqn();
    }

    public List<DiscoveryEntry> ports() throws IOException {
        return manager.read(LogKind.SUBSYSTEMS, Set.of(LogOption.ALL)).entries();
    }

    /// Waits until exactly these ports are registered, by someone who is or is not `connected`.
    public void awaitPorts(boolean connected, List<Endpoint> expected) {
        await().atMost(Duration.ofSeconds(60))
                .untilAsserted(() -> assertThat(ports())
                        .allMatch(entry -> entry.hasFlag(DiscoveryEntry.NOT_CONNECTED) != connected)
                        .extracting(entry -> entry.endpoint().orElseThrow())
                        .containsExactlyInAnyOrderElementsOf(expected));
    }

    @Override
    public void close() {
        manager.close();
        cdc.close();
    }
}
