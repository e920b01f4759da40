package io.weft.fabric.pull;

import static io.weft.fabric.ddc.RunningDdc.ANY_PORT;
import static io.weft.fabric.ddc.RunningDdc.SUBSYSTEM;
import static io.weft.fabric.ddc.RunningDdc.plain;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.fabric.cdc.AuditRecord;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.fabric.cdc.ZoneAdmin;
import io.weft.fabric.ddc.RegistrationOptions;
import io.weft.fabric.ddc.RunningCdc;
import io.weft.fabric.ddc.RunningDdc;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tcp.Kickstart;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PullTest {
    private static final PullOptions LOOPBACK = allowing("127.0.0.1", HostTls.DISABLED);

    @TempDir
    Path cdcState;

    @TempDir
    Path targetState;

    @Test
    void aKickstartedTargetIsPulledOverTlsAndDeregistersWhenItLeaves() throws IOException {
        var key = ConfiguredKey.generate();
        var tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key));
        HostTls hostTls = HostTls.required(key);
        try (var cdc = new RunningCdc(
                new CdcOptions(cdcState, tls).ddc(SUBSYSTEM).pull(allowing("127.0.0.1", hostTls)), hostTls)) {
            var options = new RegistrationOptions(Set.of(), Set.of(cdc.endpoint()), hostTls, Set.of(), false, true);
            try (var target =
                    new RunningDdc(tls).registering(options, targetState).listen(ANY_PORT, ANY_PORT)) {
                cdc.awaitPorts(true, target.endpoints());

                var stranger = new Kickstarter(
                        cdc.endpoint(), plain(new Nqn("nqn.stranger")).withTls(hostTls));
                assertThatThrownBy(() -> stranger.ask(addressOf(target.endpoint()), 2))
                        .hasMessageContaining("will not pull");
            }
            cdc.awaitPorts(true, List.of());
        }
    }

    @Test
    void aTargetThatRestartsIsNeverDropped() throws IOException {
        try (var cdc = cdc(LOOPBACK)) {
            List<Endpoint> ports;
            try (var target = kickstarting(cdc.endpoint()).listen(ANY_PORT)) {
                ports = target.endpoints();
                cdc.awaitPorts(true, ports);
            }
            cdc.awaitPorts(false, ports);

            // With a wrong key it cannot kickstart again, so it must remember the CDC that comes back by itself.
            var options = new RegistrationOptions(
                    Set.of(),
                    Set.of(cdc.endpoint()),
                    HostTls.required(ConfiguredKey.generate()),
                    Set.of(),
                    false,
                    false);
            try (var _ = new RunningDdc().registering(options, targetState).listen(ports.getFirst())) {
                cdc.awaitPorts(true, ports);
            }
        }
    }

    @Test
    void aConfiguredSourceIsFollowedThroughItsEventsAndForgottenOnceItIsNoLongerConfigured() throws IOException {
        try (var target = new RunningDdc().listen(ANY_PORT)) {
            try (var cdc = cdc(new PullOptions(Set.of(target.endpoint()), List.of(), HostTls.DISABLED, false))) {
                for (boolean listed : List.of(true, false, true)) {
                    target.admit(cdc.nqn(), listed);
                    cdc.awaitPorts(true, listed ? target.endpoints() : List.of());
                }
            }
            try (var cdc = cdc(PullOptions.NONE)) {
                assertThat(cdc.ports()).isEmpty();
            }
        }
    }

    @Test
    void aRestartedCdcResumesWithoutAnotherKickstart() throws IOException {
        try (var target = new RunningDdc().listen(ANY_PORT)) {
            try (var cdc = cdc(LOOPBACK)) {
                target.admit(kickstarter(cdc).ask(addressOf(target.endpoint()), 1), true);
                cdc.awaitPorts(true, target.endpoints());
            }
            try (var cdc = cdc(LOOPBACK)) {
                cdc.awaitPorts(true, target.endpoints());
            }
        }
    }

    @Test
    void aSourceThatIsGoneForGoodCanBeForgottenAndOneThatIsThereCannot() throws IOException {
        var admin = new ZoneAdmin(cdcState);
        try (var cdc = cdc(LOOPBACK)) {
            List<Endpoint> ports;
            try (var target = new RunningDdc().admit(cdc.nqn(), true).listen(ANY_PORT)) {
                ports = target.endpoints();
                kickstarter(cdc).ask(addressOf(target.endpoint()), 1);
                cdc.awaitPorts(true, ports);
                assertThatThrownBy(() -> admin.forget(ports.getFirst().toString()))
                        .hasMessageContaining("is connected");
            }
            cdc.awaitPorts(false, ports);

            admin.forget(ports.getFirst().toString());

            assertThat(cdc.ports()).isEmpty();
            assertThat(admin.history(2))
                    .extracting(AuditRecord::what)
                    .contains("stopped pulling from " + ports.getFirst());
        }
    }

    @Test
    void aCdcThatIsSentToItselfRegistersNothing() throws IOException {
        try (var cdc = cdc(LOOPBACK)) {
            var lost = new CompletableFuture<Source>();
            var self = ConnectOptions.of(HostIdentity.of(cdc.nqn()), HostTls.DISABLED);
            var records = new Unused();
            try (var source = new Source(cdc.endpoint(), self, records, false, false, lost::complete)) {
                assertThat(lost).succeedsWithin(Duration.ofSeconds(60)).isSameAs(source);
            }
            assertThat(records.replaced).isFalse();
        }
    }

    private static final class Unused implements PulledRecords {
        volatile boolean replaced;

        @Override
        public Set<Endpoint> sources() {
            return Set.of();
        }

        @Override
        public int room(Endpoint source) {
            return 1;
        }

        @Override
        public void replace(Endpoint source, List<DiscoveryEntry> entries) {
            replaced = true;
        }

        @Override
        public void connected(Endpoint source, boolean connected) {}

        @Override
        public void forget(Endpoint source) {}
    }

    @Test
    void aDeregistrationBySomeoneElseLeavesALiveTargetRegistered() throws IOException {
        try (var cdc = cdc(LOOPBACK);
                var target = new RunningDdc().admit(cdc.nqn(), true).listen(ANY_PORT)) {
            kickstarter(cdc).ask(addressOf(target.endpoint()), 1);
            cdc.awaitPorts(true, target.endpoints());

            kickstarter(cdc).ask(addressOf(target.endpoint()), 0);

            assertThat(cdc.ports()).hasSize(1);
            target.listen(ANY_PORT);
            cdc.awaitPorts(true, target.endpoints());
        }
    }

    @Test
    void aKickstartCannotSendTheCdcOutsideItsNetworks() throws IOException {
        try (var cdc = cdc(LOOPBACK);
                var inside = new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1"));
                var outside = new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.2"))) {
            var allowed = TransportAddress.of(Endpoint.tcp("127.0.0.1", inside.getLocalPort()));
            var forbidden = TransportAddress.of(Endpoint.tcp("127.0.0.2", outside.getLocalPort()));
            assertThat(kickstarter(cdc).send(List.of(allowed, forbidden), 1)).isEqualTo(refusal(cdc, 1 << 1));

            kickstarter(cdc).ask(List.of(allowed), 1);
            inside.accept().close();
            outside.setSoTimeout(1);
            assertThatThrownBy(outside::accept).isInstanceOf(SocketTimeoutException.class);
        }
    }

    @Test
    void aSenderOutsideTheNetworksIsRefusedAndByDefaultEveryoneIs() throws IOException {
        for (PullOptions options : List.of(PullOptions.NONE, allowing("127.0.0.2", HostTls.DISABLED))) {
            try (var cdc = cdc(options);
                    var target = new RunningDdc().listen(Endpoint.tcp("127.0.0.2", 0))) {
                assertThat(kickstarter(cdc).send(addressOf(target.endpoint()), 1))
                        .isEqualTo(refusal(cdc, 1 << 1));
            }
        }
    }

    @Test
    void eachFaultHasItsFailureReason() throws IOException {
        try (var cdc = new RunningCdc(
                        new CdcOptions(cdcState, ControllerTls.DISABLED)
                                .capacity(2)
                                .pull(LOOPBACK),
                        HostTls.DISABLED);
                var target = new RunningDdc().listen(ANY_PORT)) {
            String port = Integer.toString(target.endpoint().port());
            Kickstarter ddc = kickstarter(cdc);
            assertThat(ddc.send(List.of(), 1)).isEqualTo(refusal(cdc, 1 << 1));
            assertThat(ddc.send(List.of(new TransportAddress(2, 1, "127.0.0.1", port)), 1))
                    .isEqualTo(refusal(cdc, 1 << 2));
            assertThat(ddc.send(List.of(new TransportAddress(3, 4, "127.0.0.1", port)), 1))
                    .isEqualTo(refusal(cdc, 1 << 3));
            assertThat(ddc.send(List.of(new TransportAddress(3, 2, "127.0.0.1", port)), 1))
                    .isEqualTo(refusal(cdc, 1 << 4));
            assertThat(ddc.send(List.of(new TransportAddress(3, 1, "127.0.0.1", "nvme")), 1))
                    .isEqualTo(refusal(cdc, 1 << 5));
            assertThat(ddc.send(addressOf(target.endpoint()), 3)).isEqualTo(refusal(cdc, 1 << 6));
            assertThat(ddc.send(addressOf(target.endpoint()), 2)).isEqualTo(new Kickstart.Response(1, 0, cdc.nqn()));
        }
    }

    private RunningCdc cdc(PullOptions pull) throws IOException {
        return new RunningCdc(new CdcOptions(cdcState, ControllerTls.DISABLED).pull(pull), HostTls.DISABLED);
    }

    private RunningDdc kickstarting(Endpoint cdc) throws IOException {
        return new RunningDdc()
                .registering(
                        new RegistrationOptions(Set.of(), Set.of(cdc), HostTls.DISABLED, Set.of(), false, false),
                        targetState);
    }

    private static PullOptions allowing(String network, HostTls tls) {
        return new PullOptions(Set.of(), List.of(Network.parse(network)), tls, false);
    }

    private static Kickstarter kickstarter(RunningCdc cdc) {
        return new Kickstarter(cdc.endpoint(), plain(SUBSYSTEM).withDigests(Digests.BOTH));
    }

    private static List<TransportAddress> addressOf(Endpoint ddc) {
        return List.of(TransportAddress.of(ddc));
    }

    private static Kickstart.Response refusal(RunningCdc cdc, int reasons) {
        return new Kickstart.Response(2, reasons, cdc.nqn());
    }
}
