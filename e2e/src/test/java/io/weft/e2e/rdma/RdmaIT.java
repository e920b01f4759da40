package io.weft.e2e.rdma;

import static io.weft.e2e.rdma.HostInGuest.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.e2e.Guest;
import io.weft.e2e.OnDemand;
import io.weft.e2e.Running;
import io.weft.e2e.csi.Expand;
import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.rdma.FaultyHostInGuest;
import io.weft.nvme.rdma.KeysInGuest;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// Our host and our target against the kernel's, and against each other. The tests share three JVMs in the guest.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class RdmaIT {
    private static final Nqn NQN = new Nqn("nqn.2026-01.com.example:rdma");
    private static final Endpoint TARGET = new Endpoint(Transport.RDMA, SoftRoce.WEFT, 4420);
    private static final Endpoint TARGET_IPV6 = new Endpoint(Transport.RDMA, SoftRoce.WEFT_IPV6, 4420);
    private static final DhchapSecret HOST_SECRET = DhchapSecret.generate(Hash.SHA256);
    private static final DhchapSecret CONTROLLER_SECRET = DhchapSecret.generate(Hash.SHA256);

    private final Deque<AutoCloseable> parts = new ArrayDeque<>();
    private final AtomicInteger ports = new AtomicInteger(4500);

    private Guest guest;
    private SoftRoce network;
    private String folder;
    private Agent agent;
    private KernelHost keyedHost;
    private Running target;

    @BeforeAll
    void start() throws IOException {
        guest = Guest.shared();
        network = keep(new SoftRoce(guest));
        guest.run("modprobe", "--all", "fuse", "ublk_drv");
        folder = "/tmp/" + guest.uniqueName("rdma");
        guest.run("mkdir", "-p", folder + "/keys", folder + "/manifests", folder + "/staged");
        keep(() -> guest.run("rm", "-r", folder));
        agent = keep(new Agent(guest, network, folder));
        keyedHost = new KernelHost(guest);
        var keys = DhchapKeys.twoWay(HOST_SECRET, CONTROLLER_SECRET).boundTo(keyedHost.nqn());
        guest.write(folder + "/keys/hosts", keys.reveal());
        target = keep(network.inside(
                        Guest.launcher(),
                        "target",
                        "--listen=" + TARGET,
                        "--listen=" + TARGET_IPV6,
                        "--state-dir=" + folder + "/target",
                        "--nqn=" + NQN,
                        "--namespace=16M",
                        "--block-size=512",
                        "--tls=disabled",
                        "--keys=" + folder + "/keys",
                        // Under emulation, a key exchange can outlast the time that a host has to connect.
                        "--dhchap-groups=NULL",
                        "--allow-any-host",
                        "--threads=1")
                .start());
        Running driver = keep(startDriver());
        target.port();
        driver.awaitLine("listening on .+");
        host("warmUp", TARGET, NQN, keyedHost.nqn(), HOST_SECRET.reveal());
    }

    private Running startDriver() {
        guest.write(folder + "/manifests/array.yaml", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array}
                spec:
                  nqn: %s
                  ports: [{transport: rdma, address: %s, port: %d, portId: 1}]
                  tls: {mode: Disabled}
                """.formatted(NQN, TARGET.host(), TARGET.port()));
        return guest.weft(
                        "csi",
                        "--endpoint=unix://" + folder + "/csi.sock",
                        "--node-id=guest",
                        "--frontend=loop",
                        "--state-dir=" + folder + "/node",
                        "--manifests=" + folder + "/manifests")
                .timeout(Duration.ofMinutes(15))
                .start();
    }

    private <T extends AutoCloseable> T keep(T part) {
        parts.push(part);
        return part;
    }

    @AfterAll
    void stop() throws Exception {
        while (!parts.isEmpty()) {
            parts.pop().close();
        }
    }

    @Test
    void ourHostMovesEverySizeToNvmetOverIpv4AndIpv6() {
        try (var nvmet = new Nvmet(guest)) {
            String file = nvmet.addNamespace(16 * MIB, 512).file();
            Endpoint ipv4 = listen(nvmet, SoftRoce.KERNEL);
            host("movesEverySize", ipv4, nvmet.nqn(), file);
            host("movesEverySize", listen(nvmet, SoftRoce.KERNEL_IPV6), nvmet.nqn(), file);
            assertThat(host("discovers", ipv4)).contains(ipv4 + "/" + nvmet.nqn());
        }
    }

    @Test
    void ourHostAndTargetMoveEverySizeAndWaitForBuffers() {
        host("movesEverySize", TARGET, NQN, namespaceFile());
        host("outrunsItsBuffers", TARGET, NQN);
    }

    @Test
    void theKernelHostMovesEverySizeToOurTarget() {
        try (var kernel = new KernelHost(guest)) {
            String device = kernel.connect(TARGET, NQN).device();
            String sample = folder + "/sample";
            guest.write(sample, HostInGuest.random(3 * MIB));
            // Each size has a stretch of its own, of two transfers or more, which begins where the last one ended.
            guest.run("bash", "-ec", """
                    at=0
                    for size in 512 4096 16384 16896 131072 1048576; do
                      end=$((size < 1048576 ? at + 2 * size : 3145728))
                      part="bs=$size skip=${at}B seek=${at}B count=$((end - at))B conv=notrunc status=none"
                      dd if=$1 of=$2 oflag=direct $part
                      dd if=$2 of=$1.back iflag=direct $part
                      at=$end
                    done
                    cmp $1 $1.back
                    cmp --bytes=$at $1 $3
                    """, "-", sample, device, namespaceFile());
        }
    }

    @Test
    void theKernelHostDiscoversOurTargetOverIpv6() {
        try (var kernel = new KernelHost(guest)) {
            JsonNode records = kernel.discover(TARGET_IPV6);
            assertThat(records)
                    .filteredOn(record -> record.path("subnqn").asText().equals(NQN.value()))
                    .allSatisfy(record -> {
                        assertThat(record.path("trtype").asText()).isEqualTo("rdma");
                        assertThat(record.path("rdma_qptype").asText()).isEqualTo("connected");
                        assertThat(record.path("rdma_cms").asText()).isEqualTo("rdma-cm");
                    })
                    .extracting(record -> record.path("traddr").asText())
                    .containsExactly(SoftRoce.WEFT, SoftRoce.WEFT_IPV6);
        }
    }

    @Test
    void aCsiVolumeIsProvisionedStagedAndGrownOverRdma(@TempDir Path local) {
        guest.exposeSocket(Path.of(folder, "csi.sock"), local.resolve("csi.sock"));
        Path staging = Path.of(folder, "staged");
        Path pod = Path.of(folder, "pod");
        byte[] content = HostInGuest.random(MIB);
        VolumeCapability ext4 = CsiClient.filesystem("ext4");
        try (var csi = new CsiClient(local.resolve("csi.sock"))) {
            Volume volume =
                    csi.create(CsiClient.claim("pvc-rdma", 8 * MIB, ext4).putParameters("subsystem", "array"));
            try {
                csi.stage(volume, ext4, staging);
                csi.publish(volume, ext4, staging, pod, false);
                guest.write(pod + "/file", content);
                growMounted(csi, volume, pod);
            } finally {
                csi.unpublish(volume, pod);
                csi.unstage(volume, staging);
            }
            String stored = guest.run("find", folder + "/target", "-name", "*.img", "-size", "32M");
            assertThat(guest.command("debugfs", "-R", "cat file", stored).run().bytes())
                    .isEqualTo(content);
            csi.delete(volume);
        }
    }

    /// Growing a mounted ext4 takes a capability that root has in the guest, but not on every machine.
    private void growMounted(CsiClient csi, Volume volume, Path pod) {
        Expand.onTarget(csi, volume, 32 * MIB);
        Expand.onNode(csi, volume, pod, 32 * MIB);
        String report = guest.run("df", "--block-size=1M", "--output=size", pod);
        assertThat(Long.parseLong(report.lines().toList().getLast().strip())).isBetween(24L, 32L);
    }

    @Test
    @OnDemand
    void aUblkDeviceIsServedOverRdma() {
        host("servesUblk", TARGET, NQN, namespaceFile());
    }

    @Test
    void theDoctorFindsTheDevices() {
        assertThat(agent.call(DoctorInGuest.class, "findings"))
                .isEqualTo("OK rxe0, with memory windows; OK rxe1, with memory windows");
    }

    @Test
    void aRefusalGivesItsReason() {
        try (var nvmet = new Nvmet(guest)) {
            Endpoint port = listen(nvmet, SoftRoce.KERNEL);
            assertThat(host("refusalOfAdminQueue", port, 64))
                    .isEqualTo("the controller rejected the connection: RDMA Invalid HSQSIZE");
            assertThat(host("refusalOfConnect", port, NQN)).contains("has no subsystem " + NQN);
            nvmet.allowHost(new Nqn("nqn.2026-01.com.example:another-rdma-host"), Map.of());
            assertThat(host("refusalOfConnect", port, nvmet.nqn())).contains("does not admit host");
        }
        assertThat(host("refusalOfConnect", "rdma://" + SoftRoce.KERNEL + ":4499", NQN))
                .endsWith("nothing listens there");
        assertThat(host("refusalOfConnect", "rdma://" + SoftRoce.KERNEL_TCP + ":4499", NQN))
                .contains("no RDMA device serves that address");
    }

    @Test
    void ourTargetRejectsOrDropsAFaultyHost() {
        agent.call(FaultyHostInGuest.class, "isRejectedWithAStatus", TARGET);
        agent.call(FaultyHostInGuest.class, "isAnsweredOrDropped", TARGET, NQN);
        target.requireAlive();
    }

    @ParameterizedTest
    @EnumSource
    void aKeyReachesOnlyTheBufferOfItsOutstandingCommand(KeysInGuest.Ending ending) {
        agent.call(KeysInGuest.class, "aKeyReachesOnlyItsOwnCommand", SoftRoce.WEFT, ending);
    }

    @Test
    void ourHostDropsAControllerThatAnswersWrongly() {
        agent.call(KeysInGuest.class, "aWrongResponseEndsTheLink", SoftRoce.WEFT);
    }

    @Test
    void anIdleQueueSleepsAndAClosedOneLeavesNoMemoryLocked() {
        host("sleepsWhenIdleAndLeavesNothing", TARGET, NQN);
    }

    @Test
    void eachHostAndTargetAuthenticateWithDhchap() {
        String secret = HOST_SECRET.reveal();
        String controllerSecret = CONTROLLER_SECRET.reveal();
        try (var nvmet = new Nvmet(guest)) {
            nvmet.addNamespace(MIB, 512);
            nvmet.allowHost(keyedHost.nqn(), Map.of("dhchap_key", secret, "dhchap_ctrl_key", controllerSecret));
            Endpoint port = listen(nvmet, SoftRoce.KERNEL);
            host("authenticates", port, nvmet.nqn(), keyedHost.nqn(), secret, controllerSecret);
        }
        host("authenticates", TARGET, NQN, keyedHost.nqn(), secret, controllerSecret);
        try (KernelHost kernel = keyedHost) {
            String device = kernel.connect(
                            TARGET, NQN, "--dhchap-secret", secret, "--dhchap-ctrl-secret", controllerSecret)
                    .device();
            guest.run("cmp", "--bytes=65536", device, namespaceFile());
        }
    }

    @Test
    void aFencedHostCannotWrite() {
        try (var nvmet = new Nvmet(guest)) {
            nvmet.addNamespace(MIB, 512);
            host("fences", listen(nvmet, SoftRoce.KERNEL), nvmet.nqn());
        }
        host("fences", TARGET, NQN);
    }

    @Test
    @OnDemand
    void whileTheLinkIsDownIoWaitsForItOrMovesToTcp() {
        try (var alone = new Nvmet(guest);
                var backed = new Nvmet(guest)) {
            alone.addNamespace(MIB, 512);
            backed.addNamespace(MIB, 512);
            Endpoint tcp = backed.listen(Endpoint.tcp(SoftRoce.KERNEL_TCP, ports.incrementAndGet()), Map.of())
                    .endpoint();
            host("startLoad", "alone", listen(alone, SoftRoce.KERNEL), alone.nqn());
            host("startLoad", "backed", listen(backed, SoftRoce.KERNEL) + "," + tcp, backed.nqn());
            host("awaitProgress", "alone");
            assertThat(tcpBytesDuringProgress()).isLessThan(Load.PROGRESS_BYTES / 4);

            network.unplug();
            try {
                host("awaitRdma", "alone", false);
                assertThat(tcpBytesDuringProgress()).isGreaterThan(Load.PROGRESS_BYTES);
            } finally {
                network.plugIn();
            }

            assertThat(Long.parseLong(host("awaitProgress", "alone"))).isPositive();
            host("finishLoad", "alone");
            host("awaitRdma", "backed", true);
            host("awaitProgress", "backed");
            assertThat(tcpBytesDuringProgress()).isLessThan(Load.PROGRESS_BYTES / 4);
            host("finishLoad", "backed");
        }
    }

    private long tcpBytesDuringProgress() {
        long before = network.tcpBytes();
        host("awaitProgress", "backed");
        return network.tcpBytes() - before;
    }

    private String host(String method, Object... arguments) {
        return agent.call(HostInGuest.class, method, arguments);
    }

    private Endpoint listen(Nvmet nvmet, String address) {
        return nvmet.listen(new Endpoint(Transport.RDMA, address, ports.incrementAndGet()), Map.of())
                .endpoint();
    }

    /// The file behind the namespace that our target started with.
    private String namespaceFile() {
        return guest.run("find", folder + "/target", "-name", "*.img", "-size", "16M");
    }
}
