package io.weft.e2e.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.e2e.Guest;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.DiskImage.Extent;
import io.weft.e2e.linux.KernelHost.Controller;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// The Linux host and nvme-cli against `weft target`. What they wrote is read from the target's files.
class KernelHostIT {
    private static final Duration PATIENCE = Duration.ofMinutes(2);

    private final Guest guest = Guest.shared();
    private final Nqn subsystem = new Nqn("nqn.2026-01.com.example:" + guest.uniqueName("weft"));
    private final Endpoint endpoint = Endpoint.tcp("127.0.0.1", guest.reach(Ports.free()));
    private final KernelHost host = new KernelHost(guest);
    private final KernelHost otherHost = new KernelHost(guest);
    private final Keyring keyring = new Keyring(guest);
    private final String scratch = "/tmp/" + guest.uniqueName("scratch");

    @TempDir
    Path directory;

    private Running target;

    @BeforeEach
    void clearKernelLog() {
        guest.run("dmesg", "--clear");
    }

    @AfterEach
    void removeEverything() {
        try (Running _ = target) {
            host.close();
            otherHost.close();
            keyring.close();
            guest.run("rm", "-rf", scratch);
        }
        assertThat(guest.run("dmesg"))
                .as("the kernel outlasts a command that is never answered")
                .doesNotContainPattern("I/O tag .* timeout");
    }

    @ParameterizedTest
    @CsvSource({
        "NONE, 512",
        "NONE, 4096",
        "DIGESTS, 512",
        "TLS, 4096",
        "TLS_AND_DIGESTS, 512",
        "TLS_IDENTITY_0, 4096",
        "TLS_KEYED_BY_NVME_CLI, 4096",
        "TLS_IDENTITY_0_KEYED_BY_NVME_CLI, 4096"
    })
    void storesAndReturnsData(Protection protection, int blockSize) throws IOException {
        var expected = new DiskImage(blockSize);
        ConfiguredKey key = ConfiguredKey.generate();
        protection.install(key, keyring, host.nqn(), subsystem);
        startTarget("--namespace=4M", "--block-size=" + blockSize, protection.tls ? requiring(key) : "--tls=disabled");
        Controller controller = host.connect(
                endpoint,
                subsystem,
                protection.tls ? List.of("--tls") : List.of(),
                protection.digests ? List.of("--hdr-digest", "--data-digest") : List.of());
        String device = controller.device();
        assertThat(guest.run("blockdev", "--getss", "--getsize64", device).lines())
                .containsExactly("" + blockSize, "" + DiskImage.BYTES);

        guest.write(scratch, expected.image);
        for (Extent extent : expected.extents) {
            copy(extent, "if=" + scratch, "of=" + device, "oflag=direct");
        }
        guest.run("nvme", "flush", device);
        assertThat(expected.firstDifference(stored(device))).isEqualTo(-1);

        guest.run("rm", scratch);
        guest.run("truncate", "--size", DiskImage.BYTES, scratch);
        for (Extent extent : expected.extents) {
            copy(extent, "if=" + device, "of=" + scratch, "iflag=direct");
        }
        assertThat(expected.firstDifference(guest.read(scratch))).isEqualTo(-1);
        assertThat(target.err())
                .as("the kernel retries, which could hide a fault")
                .doesNotContain("ended", "closed");
    }

    @Test
    void zeroesAndDeallocatesExactRanges() throws IOException {
        var expected = new DiskImage(512);
        startTarget("--namespace=4M", "--block-size=512", "--tls=disabled");
        String device = host.connect(endpoint, subsystem).device();
        guest.write(device, expected.image);

        guest.run("nvme", "write-zeroes", device, "--start-block=1", "--block-count=2049");
        guest.run("nvme", "dsm", device, "--ad", "--slbs=3001,4000", "--blocks=3,100");
        guest.run("blkdiscard", "--offset=2560K", "--length=512K", device);

        expected.zero(new Extent(512, 2050 * 512));
        expected.zero(new Extent(3001 * 512, 3 * 512));
        expected.zero(new Extent(4000 * 512, 100 * 512));
        expected.zero(new Extent(2560 << 10, 512 << 10));
        assertThat(expected.firstDifference(stored(device))).isEqualTo(-1);
    }

    @Test
    void managesNamespaces() {
        startTarget("--tls=disabled");
        Controller controller = host.connect(endpoint, subsystem);
        String self = "--controllers=" + controller.attribute("cntlid");

        String created = controller
                .nvme("create-ns", "--nsze=2048", "--ncap=2048", "--block-size=4096", "--nmic=1")
                .output();
        String namespace = "--namespace-id=" + created.substring(created.lastIndexOf(':') + 1);
        assertThat(controller.query("list-ns", "--all").path("nsid_list")).hasSize(1);
        assertThat(controller.query("list-ns").path("nsid_list")).isEmpty();

        controller.nvme("attach-ns", namespace, self).output();
        assertThat(guest.run("blockdev", "--getsize64", controller.device())).isEqualTo("" + 2048 * 4096);

        controller.nvme("detach-ns", namespace, self).output();
        await().atMost(PATIENCE).until(() -> controller.devices().isEmpty());

        controller.nvme("delete-ns", namespace).output();
        assertThat(controller.query("list-ns", "--all").path("nsid_list")).isEmpty();
        assertThat(directory.resolve("state/namespaces")).isEmptyDirectory();
    }

    @Test
    void answersWhatAdministratorsAsk() {
        startTarget("--namespace=4M", "--tls=disabled");

        assertThat(host.discover(endpoint)).anySatisfy(entry -> {
            assertThat(entry.path("subnqn").asText()).isEqualTo(subsystem.value());
            assertThat(entry.path("trsvcid").asInt()).isEqualTo(endpoint.port());
        });
        Controller controller = host.connect(endpoint, subsystem);
        String device = controller.device();

        assertThat(controller.query("id-ctrl").path("subnqn").asText()).isEqualTo(subsystem.value());
        assertThat(controller.query("smart-log").path("critical_warning").asInt(-1))
                .isZero();
        for (String report : List.of("error-log", "fw-log", "effects-log", "supported-log-pages", "list-ctrl")) {
            controller.nvme(report).output();
        }
        assertThat(guest.run("nvme", "ns-descs", device)).contains(uuidOf(device));
        assertThat(guest.run("nvme", "list")).contains(device);

        controller.nvme("reset").output();
        controller.awaitState("live");
        assertThat(guest.read(device)).hasSize(DiskImage.BYTES);
    }

    @Test
    void keepsAFilesystemAcrossAKillOfTheTarget() {
        var expected = new DiskImage(4096);
        Object[] options = {"--namespace=32M", "--tls=disabled"};
        startTarget(options);
        Controller controller = host.connect(endpoint, subsystem);
        String device = controller.device();
        guest.run("mkfs.ext4", "-q", device);
        guest.run("mount", "--mkdir", device, scratch);
        try {
            guest.write(scratch + "/before", expected.image);
            guest.run("sync", scratch + "/before");

            target.kill();
            controller.awaitState("connecting");
            try (Running held = guest.command(
                            "dd", "if=" + scratch + "/before", "of=" + scratch + "/after", "iflag=direct", "bs=1M")
                    .start()) {
                startTarget(options);
                held.awaitExit().orFail();
            }
        } finally {
            guest.run("umount", scratch);
        }

        guest.run("e2fsck", "-fn", device);
        byte[] copied = guest.command("debugfs", "-R", "cat after", device)
                .run()
                .orFail()
                .bytes();
        assertThat(expected.firstDifference(copied)).isEqualTo(-1);
    }

    @Test
    void failsOverBetweenPorts() throws IOException {
        var expected = new DiskImage(4096);
        Endpoint second = Endpoint.tcp("127.0.0.1", guest.reach(Ports.free()));
        startTarget("--namespace=4M", "--tls=disabled", "--listen=" + second.authority());
        Controller first = host.connect(endpoint, subsystem);
        Controller other = host.connect(second, subsystem);
        String device = first.device();
        assertThat(other.device()).isEqualTo(device);
        assertThat(other.query("ana-log").findValuesAsText("state")).containsExactly("optimized");

        first.disconnect();
        guest.write(device, expected.image);

        assertThat(expected.firstDifference(stored(device))).isEqualTo(-1);
    }

    @Test
    void reservationsPassFromOneHostToAnother() {
        startTarget("--namespace=4M", "--tls=disabled");
        Controller first = host.connect(endpoint, subsystem);
        first.device();
        Controller second = otherHost.connect(endpoint, subsystem);
        second.device();

        first.nvme("resv-register", "--namespace-id=1", "--rrega=0", "--nrkey=11")
                .output();
        first.nvme("resv-acquire", "--namespace-id=1", "--racqa=0", "--rtype=1", "--crkey=11")
                .output();
        assertThat(write(first)).contains("exited with 0");
        assertThat(write(second)).contains("Reservation Conflict");

        second.nvme("resv-register", "--namespace-id=1", "--rrega=0", "--nrkey=22")
                .output();
        second.nvme("resv-acquire", "--namespace-id=1", "--racqa=2", "--rtype=1", "--crkey=22", "--prkey=11")
                .output();
        assertThat(write(first)).contains("Reservation Conflict");
        JsonNode report = first.query("resv-report", "--namespace-id=1", "--eds");
        assertThat(report.path("rtype").asInt()).isEqualTo(1);
        assertThat(report.findValuesAsText("rkey")).containsExactly("22");

        second.nvme("resv-release", "--namespace-id=1", "--rrela=0", "--rtype=1", "--crkey=22")
                .output();
        assertThat(write(first)).contains("exited with 0");
    }

    @Test
    void admitsOnlyAListedHostWithTheRightKey() throws IOException {
        ConfiguredKey key = ConfiguredKey.generate();
        target = serve("--allow-host=" + host.nqn(), requiring(key));

        assertThat(host.tryConnect(endpoint, subsystem).succeeded())
                .as("without TLS")
                .isFalse();
        try (var wrong = new Keyring(guest)) {
            Protection.TLS.install(ConfiguredKey.generate(), wrong, host.nqn(), subsystem);
            assertThat(host.tryConnect(endpoint, subsystem, "--tls").succeeded())
                    .as("with a wrong key")
                    .isFalse();
        }
        Protection.TLS.install(key, keyring, otherHost.nqn(), subsystem);
        assertThat(otherHost.tryConnect(endpoint, subsystem, "--tls").succeeded())
                .as("unlisted")
                .isFalse();

        Protection.TLS.install(key, keyring, host.nqn(), subsystem);
        assertThat(host.connect(endpoint, subsystem, "--tls").attribute("state"))
                .isEqualTo("live");
    }

    private void startTarget(Object... options) {
        target = serve("--allow-host=" + host.nqn(), "--allow-host=" + otherHost.nqn(), options);
    }

    private Running serve(Object... options) {
        return Weft.serve(
                "target",
                "--listen=" + endpoint.authority(),
                "--state-dir=" + directory.resolve("state"),
                "--nqn=" + subsystem,
                options);
    }

    private String requiring(ConfiguredKey key) throws IOException {
        Path keys = Files.createDirectory(directory.resolve("keys"));
        Files.writeString(keys.resolve("psk"), key.reveal());
        return "--keys=" + keys;
    }

    /// Moves an extent in one system call, to the same offset.
    private void copy(Extent extent, String... operands) {
        String at = extent.offset() + "B";
        guest.run("dd", operands, "bs=" + extent.length(), "count=1", "skip=" + at, "seek=" + at, "conv=notrunc");
    }

    /// Zeroes a block through one controller, and returns what nvme-cli says of it.
    private static String write(Controller controller) {
        return controller
                .nvme("write-zeroes", "--namespace-id=1", "--start-block=0", "--block-count=0")
                .run()
                .toString();
    }

    private String uuidOf(String device) {
        return guest.run("cat", "/sys/block/" + Path.of(device).getFileName() + "/uuid");
    }

    private byte[] stored(String device) throws IOException {
        return Files.readAllBytes(directory.resolve("state/namespaces/" + uuidOf(device) + ".img"));
    }
}
