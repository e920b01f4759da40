package io.weft.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DiscoverCommandTest {
    private static final Nqn ARRAY = new Nqn("nqn.2026-01.com.example:array");
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");
    private static final Endpoint ANY_PORT = Endpoint.tcp("127.0.0.1", 0);

    private Target target;
    private Cdc cdc;
    private DiscoveryClient manager;

    @BeforeEach
    void start(@TempDir Path state) throws IOException {
        target = Target.start(new TargetOptions(ARRAY, state.resolve("target"), ControllerTls.DISABLED)
                .listen(ANY_PORT)
                .allowHost(MANAGER));
        cdc = Cdc.start(new CdcOptions(state.resolve("cdc"), ControllerTls.DISABLED)
                .listen(ANY_PORT)
                .manager(MANAGER)
                .zoning(false));
        manager =
                DiscoveryClient.connect(cdc.endpoint(), ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED));
    }

    @AfterEach
    void stop() throws IOException {
        manager.close();
        cdc.close();
        target.close();
    }

    @Test
    void printsAPortAsJson() throws IOException {
        Outcome outcome = Outcome.of("discover", target.endpoint().toString(), "--hostnqn=" + MANAGER, "-o", "json");
        assertThat(new ObjectMapper().readTree(outcome.out()))
                .isEqualTo(new ObjectMapper().readTree("""
                [{"type": "subsystem", "nqn": "%s", "address": "%s", "portId": 1, "tls": "disabled", "connected": true,
                  "source": "%2$s"}]
                """.formatted(ARRAY, target.endpoint())));
    }

    @Test
    void anEmptyLogNamesTheHostThatItIsEmptyFor() {
        assertThat(Outcome.of("discover", target.endpoint().toString(), "--hostnqn=nqn.stranger"))
                .isEqualTo(new Outcome(0, target.endpoint() + " shows no subsystems to nqn.stranger\n", ""));
    }

    @Test
    void followsReferralsAndFailsWhenOneCannotBeRead() throws IOException {
        List<DiscoveryEntry> referrals = List.of(
                DiscoveryEntry.port(DiscoveryEntry.REFERRAL, Nqn.DISCOVERY, cdc.endpoint(), 1),
                DiscoveryEntry.port(DiscoveryEntry.REFERRAL, Nqn.DISCOVERY, target.endpoint(), 2));
        manager.send(Dim.register(Entity.of(Entity.Type.DDC, MANAGER, ""), referrals));
        assertThat(askCdc().out()).containsOnlyOnce(ARRAY.value());
        assertThat(askCdc("--no-referrals").out()).contains("referral").doesNotContain(ARRAY.value());

        Endpoint gone = target.endpoint();
        target.close();
        Outcome partial = askCdc();
        assertThat(partial.status()).isEqualTo(1);
        assertThat(partial.out()).contains("referral");
        assertThat(partial.err()).hasLineCount(1).contains("incomplete", gone.toString());
    }

    @Test
    void onlyAManagerListsEverything() throws IOException {
        manager.registerHost("node");
        assertThat(askCdc("--hosts", "--all").out())
                .contains(MANAGER.value(), HostIdentity.of(MANAGER).id().toString());

        Outcome refused = Outcome.of("discover", cdc.endpoint().toString(), "--hosts", "--all");
        assertThat(refused.status()).isEqualTo(1);
        assertThat(refused.err()).contains("manager's --hostnqn");
    }

    private Outcome askCdc(String... options) {
        var words = new ArrayList<>(List.of("discover", cdc.endpoint().toString(), "--hostnqn=" + MANAGER));
        words.addAll(List.of(options));
        return Outcome.of(words.toArray(String[]::new));
    }
}
