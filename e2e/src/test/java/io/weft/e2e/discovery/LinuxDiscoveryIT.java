package io.weft.e2e.discovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Guest;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A CDC that pulls from nvmet, and the Linux tools that discover through it.
class LinuxDiscoveryIT {
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");
    private static final ZoneGroupId GROUP = new ZoneGroupId(MANAGER, "test");
    private static final ConnectOptions AS_MANAGER =
            ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED).withKeepAlive(Duration.ofMinutes(1));

    private final Guest guest = Guest.shared();
    private Nvmet array;
    private Nvmet.Port port;
    private Running cdc;
    private Endpoint address;
    private DiscoveryClient manager;

    @BeforeEach
    void start(@TempDir Path state) throws IOException {
        array = new Nvmet(guest);
        port = array.listen();
        cdc = Weft.serve(
                "cdc",
                "--listen=127.0.0.1:0",
                "--state-dir",
                state,
                "--tls=disabled",
                "--manager",
                MANAGER,
                "--pull",
                port.endpoint());
        address = Endpoint.tcp("127.0.0.1", guest.reach(cdc.port()));
        manager = DiscoveryClient.connect(address, AS_MANAGER);
        eventually()
                .untilAsserted(() -> assertThat(all(LogKind.SUBSYSTEMS))
                        .extracting(DiscoveryEntry::nqn)
                        .containsExactly(array.nqn()));
    }

    @AfterEach
    void stop() {
        manager.close();
        cdc.close();
        array.close();
    }

    @Test
    void theCdcPullsAgainWhenNvmetRaisesAnEvent() throws IOException {
        assertThat(all(LogKind.SUBSYSTEMS).getFirst().endpoint()).contains(port.endpoint());
        try (var second = new Nvmet(guest)) {
            second.bringUp(port);
            try {
                eventually()
                        .untilAsserted(() -> assertThat(all(LogKind.SUBSYSTEMS))
                                .extracting(DiscoveryEntry::nqn)
                                .containsExactlyInAnyOrder(array.nqn(), second.nqn()));
            } finally {
                second.takeDown(port);
            }
        }
        eventually().until(() -> all(LogKind.SUBSYSTEMS).size() == 1);

        array.takeDown(port);
        eventually()
                .until(() -> all(LogKind.SUBSYSTEMS).stream()
                        .allMatch(entry -> entry.hasFlag(DiscoveryEntry.NOT_CONNECTED)));
    }

    @Test
    void weftDiscoverFollowsAReferralFromNvmet() throws IOException {
        zone(MANAGER);
        String referral = port.config() + "/referrals/cdc";
        guest.run("mkdir", referral);
        try {
            guest.write(referral + "/addr_trtype", "tcp");
            guest.write(referral + "/addr_adrfam", "ipv4");
            guest.write(referral + "/addr_traddr", address.host());
            guest.write(referral + "/addr_trsvcid", Integer.toString(address.port()));
            guest.write(referral + "/enable", "1");

            String found = Weft.command("discover", port.endpoint(), "--hostnqn", MANAGER, "-o", "json")
                    .output();

            assertThat(new ObjectMapper().readTree(found))
                    .extracting(entry -> entry.path("type").asText() + " from "
                            + entry.path("source").asText())
                    .contains(
                            "subsystem from " + port.endpoint(),
                            "referral from " + port.endpoint(),
                            "subsystem from " + address);
        } finally {
            guest.run("rmdir", referral);
        }
    }

    @Test
    void nvmeCliRegistersDiscoversAndDeregisters() throws IOException {
        try (var host = new KernelHost(guest)) {
            // nvme-cli connects by the well-known NQN, and then again by the unique one that Identify gives.
            assertThat(host.discover(address)).isEmpty();
            zone(host.nqn());
            assertThat(host.discover(address).findValuesAsText("subnqn"))
                    .containsExactly(array.nqn().value());

            KernelHost.Controller controller = host.connect(address, Nqn.DISCOVERY);
            assertThat(controller.attribute("dctype")).isEqualTo("cdc");
            String device = controller.attribute("uevent").replaceAll("(?s).*DEVNAME=(\\S+).*", "$1");

            guest.run("nvme", "dim", "--task=register", "--device", device);
            assertThat(all(LogKind.HOSTS)).singleElement().satisfies(entry -> {
                assertThat(entry.nqn()).isEqualTo(host.nqn());
                assertThat(entry.hostId().orElseThrow()).hasToString(controller.attribute("hostid"));
                assertThat(entry.address()).hasToString("tcp://127.0.0.1");
            });

            guest.run("nvme", "dim", "--task=deregister", "--device", device);
            assertThat(all(LogKind.HOSTS)).isEmpty();
        }
    }

    @Test
    void nvmeStasRegistersAndFollowsTheZoning() throws IOException {
        array.addNamespace(1 << 20, 512);
        try (var stas = new NvmeStas(guest, address, "stas-host")) {
            eventually()
                    .failFast(stas::requireAlive)
                    .untilAsserted(() -> assertThat(all(LogKind.HOSTS))
                            .singleElement()
                            .satisfies(entry -> {
                                assertThat(entry.nqn()).isEqualTo(stas.nqn());
                                assertThat(entry.symbolicName()).contains("stas-host");
                            }));
            assertThat(stas.liveSubsystems()).doesNotContain(array.nqn());

            zone(stas.nqn());
            eventually()
                    .failFast(stas::requireAlive)
                    .until(() -> stas.liveSubsystems().contains(array.nqn()));

            new ZoningClient(manager.controller()).remove(GROUP);
            eventually()
                    .failFast(stas::requireAlive)
                    .until(() -> !stas.liveSubsystems().contains(array.nqn()));
        }
    }

    private void zone(Nqn host) throws IOException {
        var zone = new Zone("zone", List.of(ZoneMember.host(host), ZoneMember.subsystem(array.nqn())));
        new ZoningClient(manager.controller()).put(new ZoneGroup(GROUP, List.of(zone)));
    }

    private List<DiscoveryEntry> all(LogKind kind) throws IOException {
        return manager.read(kind, Set.of(LogOption.ALL)).entries();
    }

    private static ConditionFactory eventually() {
        return await().atMost(Duration.ofMinutes(3)).pollInterval(Duration.ofMillis(500));
    }
}
