package io.weft.e2e.security;

import static io.weft.e2e.security.NvmetSecurityIT.secrets;
import static io.weft.e2e.security.Workload.PATIENCE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Keyring;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhGroup;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.internal.HostAccess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// The Linux host authenticating with our target, which knows it only by its secret.
class KernelHostSecurityIT {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:authenticated");
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");
    private static final int BYTES = 128 << 10;
    private static final DhchapAlgorithms QUICK =
            new DhchapAlgorithms(List.of(Hash.SHA256), List.of(DhGroup.NULL, DhGroup.FFDHE2048));

    private final Guest guest = Guest.shared();
    private final KernelHost host = new KernelHost(guest);
    private final Keyring keyring = new Keyring(guest);

    @TempDir
    Path keyFolder;

    @TempDir
    Path state;

    private KeyDirectory directory;
    private Target target;

    @AfterEach
    void stop() throws IOException {
        host.close();
        target.close();
        directory.close();
    }

    @ParameterizedTest
    @CsvSource({
        "SHA256, NULL, true", "SHA384, FFDHE2048, false", "SHA512, FFDHE3072, true",
        "SHA256, FFDHE4096, false", "SHA384, FFDHE6144, true", "SHA512, FFDHE8192, false"
    })
    void eachHashAndGroupAuthenticates(Hash hash, DhGroup group, boolean twoWay) throws IOException {
        DhchapKeys keys = secrets(hash, twoWay);
        serve(Demand.REQUIRED, new DhchapAlgorithms(List.of(hash), List.of(group)), keys);
        verifyIo(host.connect(target.endpoint(), SUBSYSTEM, flags(keys)));
    }

    @Test
    void aWrongSecretOnEitherSideIsRefused() throws IOException {
        DhchapKeys keys = secrets(Hash.SHA256, true);
        DhchapSecret wrong = DhchapSecret.generate(Hash.SHA256);
        serve(Demand.REQUIRED, QUICK, keys);

        for (List<String> flags : List.of(
                List.<String>of(), flags(DhchapKeys.oneWay(wrong)), flags(DhchapKeys.twoWay(keys.host(), wrong)))) {
            assertThat(host.tryConnect(target.endpoint(), SUBSYSTEM, flags).succeeded())
                    .isFalse();
        }
    }

    @Test
    void aHostThatAuthenticatesAgainKeepsItsControllerWhenTheOldSecretGoes() throws IOException {
        DhchapKeys old = secrets(Hash.SHA256, false);
        DhchapKeys next = secrets(Hash.SHA256, false);
        serve(Demand.REQUIRED, QUICK, old, next);
        KernelHost.Controller controller = host.connect(target.endpoint(), SUBSYSTEM, flags(old));
        String id = controller.attribute("cntlid");

        reauthenticate(controller, next);
        // The kernel logs only the admin queue's transaction, but finishes those of the others before a new round.
        reauthenticate(controller, next);
        publish(next);

        verifyIo(controller);
        assertThat(controller.attribute("cntlid")).isEqualTo(id);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void concatenationEndsInTlsAndItsKeyIsReplaced(boolean twoWay) throws IOException {
        DhchapKeys keys = secrets(Hash.SHA256, twoWay);
        serve(Demand.CONCAT, QUICK, keys);
        KernelHost.Controller controller = host.connect(target.endpoint(), SUBSYSTEM, flags(keys), "--concat");
        verifyIo(controller);

        List<String> before = keyring.identities();
        assertThat(before).anyMatch(identity -> identity.startsWith("NVMe1G01 " + host.nqn()));
        reauthenticate(controller, keys);
        await().atMost(PATIENCE).until(() -> !before.containsAll(keyring.identities()));
        verifyIo(controller);
    }

    @Test
    void withOneNodesSecretLinuxCanNeitherListNorReadNorReserveAnothersVolume() throws IOException {
        DhchapKeys keys = secrets(Hash.SHA256, false);
        DhchapKeys managersKeys = secrets(Hash.SHA256, false);
        serve(Demand.REQUIRED, QUICK, keys);
        Files.writeString(
                keyFolder.resolve("manager"), managersKeys.boundTo(MANAGER).reveal());
        directory.reload();
        var options =
                ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED).withAuth(HostAuth.of(managersKeys));
        try (Controller manager = Controller.connect(target.endpoint(), SUBSYSTEM, options)) {
            var admin = new NamespaceAdmin(manager);
            int other = admin.create(BYTES, 4096);
            admin.attach(other);
            byte[] thisNode = HostAccess.list(Set.of(host.nqn()));
            manager.send(HostAccess.setHosts(1), thisNode);
            manager.send(HostAccess.setHosts(other), thisNode);
            manager.execute(HostAccess.restrict(true));
            KernelHost.Controller node = host.connect(target.endpoint(), SUBSYSTEM, flags(keys));
            await().atMost(PATIENCE).until(() -> node.devices().size() == 2);

            String device = node.devices().stream()
                    .filter(path -> guest.run("cat", path.replace("/dev/", "/sys/block/") + "/nsid")
                            .equals("" + other))
                    .findAny()
                    .orElseThrow();
            List<Command> attempts = List.of(
                    guest.command("nvme", "read", device, "--data-size=4096", "--data=/dev/null"),
                    guest.command("nvme", "resv-register", device, "--nrkey=1"),
                    guest.command("nvme", "resv-acquire", device, "--crkey=1", "--rtype=1"),
                    guest.command("nvme", "resv-report", device, "--eds"));
            attempts.forEach(Command::output);
            // A kernel that hears of the change drops the device, and would send the target nothing to refuse.
            node.nvme("set-feature", "--feature-id=0x0b", "--value=0").output();

            manager.send(HostAccess.setHosts(other), HostAccess.list(Set.of(Nqn.of(UUID.randomUUID()))));

            assertThat(attempts)
                    .allSatisfy(attempt -> assertThat(attempt.run().err()).contains("Invalid Namespace"));
            assertThat(node.query("list-ns").findValuesAsText("nsid")).containsExactly("1");
            assertThat(node.query("list-ns", "--all").findValuesAsText("nsid")).containsExactly("1");
            node.nvme("ns-rescan").output();
            verifyIo(node);
            assertThat(node.nvme("admin-passthru", "--opcode=0xc4").run().err()).contains("Operation Denied");
            assertThat(host.tryConnect(
                                    target.endpoint(),
                                    SUBSYSTEM,
                                    flags(keys),
                                    "--hostnqn=" + MANAGER,
                                    "--hostid=" + UUID.randomUUID())
                            .succeeded())
                    .isFalse();
        }
    }

    private void reauthenticate(KernelHost.Controller controller, DhchapKeys keys) {
        long before = authentications();
        controller.setAttribute("dhchap_secret", keys.host().reveal());
        await().atMost(PATIENCE).until(() -> authentications() > before);
    }

    private long authentications() {
        return guest.run("dmesg")
                .lines()
                .filter(line -> line.contains("qid 0: authenticated with"))
                .count();
    }

    private void serve(Demand demand, DhchapAlgorithms algorithms, DhchapKeys... keys) throws IOException {
        directory = KeyDirectory.open(keyFolder);
        publish(keys);
        ControllerTls tls = ControllerTls.of(TlsMode.PERMITTED, directory).withDhchap(demand, algorithms);
        target = Target.start(new TargetOptions(SUBSYSTEM, state, tls)
                .threads(1)
                .namespace(BYTES)
                .manager(MANAGER)
                .listen(Endpoint.tcp("127.0.0.1", 0)));
        guest.reach(target.endpoint().port());
    }

    private void publish(DhchapKeys... keys) throws IOException {
        Files.write(
                keyFolder.resolve("hosts"),
                Stream.of(keys).map(line -> line.boundTo(host.nqn()).reveal()).toList());
        directory.reload();
    }

    private static List<String> flags(DhchapKeys keys) {
        var flags = new ArrayList<>(
                List.of("--nr-io-queues=1", "--dhchap-secret=" + keys.host().reveal()));
        keys.controller().ifPresent(secret -> flags.add("--dhchap-ctrl-secret=" + secret.reveal()));
        return flags;
    }

    private void verifyIo(KernelHost.Controller controller) {
        String device = controller.device();
        byte[] data = Workload.random(BYTES);
        guest.command("dd", "of=" + device, "bs=64k", "iflag=fullblock", "oflag=direct")
                .input(data)
                .output();
        byte[] read = guest.command("dd", "if=" + device, "bs=64k", "iflag=direct")
                .run()
                .orFail()
                .bytes();
        assertThat(Arrays.mismatch(read, data)).as("the first wrong byte").isEqualTo(-1);
    }
}
