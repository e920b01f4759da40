package io.weft.e2e.security;

import static io.weft.e2e.security.Workload.PATIENCE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Guest;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.Keyring;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.DhGroup;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.PathPolicy;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/// Our host's authentication and changes of keys, against the Linux target. Each test is a new host.
class NvmetSecurityIT {
    private static final int ROTATIONS = Integer.getInteger("weft.rotations", 3);

    private static Guest guest;
    private static Keyring keyring;
    private static Nvmet nvmet;
    private static Nvmet.Namespace namespace;
    private static Endpoint plain;
    private static Endpoint tlsOnly;
    private static Endpoint either;
    private static EventLoops loops;

    private final Nqn host = Nqn.of(UUID.randomUUID());
    private final ConnectOptions base = ConnectOptions.of(HostIdentity.of(host), HostTls.DISABLED)
            .withKeepAlive(PATIENCE)
            .withConnectTimeout(PATIENCE)
            .withCommandTimeout(PATIENCE);

    @BeforeAll
    static void start() {
        guest = Guest.shared();
        keyring = new Keyring(guest);
        nvmet = new Nvmet(guest);
        namespace = nvmet.addNamespace(Workload.BYTES, 4096);
        plain = nvmet.listen().endpoint();
        tlsOnly = nvmet.listenWithTls().endpoint();
        either = nvmet.listenWithOptionalTls().endpoint();
        loops = EventLoops.start("test", 1);
    }

    @AfterAll
    static void stop() {
        loops.close();
        nvmet.close();
        keyring.close();
    }

    @ParameterizedTest
    @CsvSource({
        "SHA256, NULL, false", "SHA384, FFDHE2048, true", "SHA512, FFDHE3072, false",
        "SHA256, FFDHE4096, true", "SHA384, FFDHE6144, false", "SHA512, FFDHE8192, true"
    })
    void eachHashAndGroupAuthenticates(Hash hash, DhGroup group, boolean twoWay) throws IOException {
        DhchapKeys keys = secrets(hash, twoWay);
        allow(keys, hash, group);
        // nvmet uses the group that it was given, but refuses an offer of NULL alone.
        var only = new DhchapAlgorithms(
                List.of(hash), group == DhGroup.NULL ? List.of(group, DhGroup.FFDHE8192) : List.of(group));
        verifyIo(plain, base.withAuth(HostAuth.of(keys).withAlgorithms(only)));
    }

    @Test
    void aWrongSecretOnEitherSideIsRefused() {
        DhchapKeys keys = secrets(Hash.SHA256, true);
        DhchapSecret wrong = DhchapSecret.generate(Hash.SHA256);
        allow(keys, Hash.SHA256, DhGroup.FFDHE2048);

        assertRefused(plain, base, "requires DH-HMAC-CHAP");
        assertRefused(plain, base.withAuth(HostAuth.of(DhchapKeys.oneWay(wrong))), "DH-HMAC-CHAP");
        assertRefused(
                plain,
                base.withAuth(HostAuth.of(DhchapKeys.twoWay(keys.host(), wrong))),
                "did not prove the controller's secret");
    }

    @Test
    void aControllerAuthenticatesAgain() throws IOException {
        DhchapKeys keys = secrets(Hash.SHA256, true);
        allow(keys, Hash.SHA256, DhGroup.FFDHE2048);
        try (Controller controller = Controller.connect(plain, nvmet.nqn(), base.withAuth(HostAuth.of(keys)))) {
            controller.reauthenticate(keys);
            assertThat(new NamespaceAdmin(controller).list()).hasSize(1);
            assertThatThrownBy(() -> controller.reauthenticate(secrets(Hash.SHA256, true)))
                    .isInstanceOf(IOException.class);
        }
    }

    /// One-way only: after a two-way exchange nvmet logs that it failed to generate the key.
    @Test
    void concatenationEndsInTlsAndItsKeyIsReplaced() throws IOException {
        DhchapKeys keys = secrets(Hash.SHA256, false);
        allow(keys, Hash.SHA256, DhGroup.FFDHE2048);
        ConnectOptions way = base.withAuth(HostAuth.of(keys).withConcatenation());
        assertThat(verifyIo(either, way).secure()).isTrue();

        try (Controller controller = Controller.connect(either, nvmet.nqn(), way)) {
            List<String> before = generatedKeys();
            controller.reauthenticate(keys);
            assertThat(generatedKeys()).anyMatch(identity -> !before.contains(identity));
            assertThat(new NamespaceAdmin(controller).list()).hasSize(1);
        }
    }

    @Test
    void nvmeCliImportsWhatWeftKeyExports(@TempDir Path folder) throws IOException {
        nvmet.allowHost(host, Map.of());
        ConfiguredKey key = ConfiguredKey.generate();
        Path file = Files.writeString(folder.resolve("psk"), key.reveal());
        keyring.importLine(Weft.command("key", "export", "--hostnqn", host, "--subnqn", nvmet.nqn(), "--psk-file", file)
                .output());
        verifyIo(tlsOnly, base.withTls(HostTls.required(key)));
    }

    @Test
    void aKeyThatAnOlderNvmeCliDerivedIsReachedByTheAdviceOrAsAReadyMadeIdentity() throws IOException {
        nvmet.allowHost(host, Map.of());
        ConfiguredKey key = ConfiguredKey.generate();
        keyring.addDerivedByNvmeCli(host, nvmet.nqn(), key.reveal(), 1);
        HostTls tls = HostTls.required(key);

        assertRefused(
                tlsOnly,
                base.withTls(tls),
                "'" + psk(tls).identity() + "'",
                "try identity version 0",
                "libnvme or libnvme-old-openssl");
        verifyIo(tlsOnly, base.withTls(tls.withDerivation(Derivation.LIBNVME)));

        byte[] exported = keyring.exportByNvmeCli().getBytes(StandardCharsets.UTF_8);
        verifyIo(tlsOnly, base.withTls(HostTls.of(TlsMode.REQUIRED, KeyFile.parse(exported, "the export"))));
    }

    /// Version 0 gives both keys one identity, so there the new key takes the old one's place in the keyring.
    @ParameterizedTest
    @EnumSource
    void tlsKeysRotateUnderIo(IdentityVersion version) throws IOException {
        nvmet.allowHost(host, Map.of());
        rotate(tlsOnly, () -> {
            HostTls tls = HostTls.required(ConfiguredKey.generate()).withIdentityVersion(version);
            return new Generation(base.withTls(tls), () -> {
                keyring.close();
                keyring.importLine(psk(tls).reveal());
            });
        });
    }

    @Test
    void secretsRotateUnderIo() throws IOException {
        nvmet.allowHost(host, Map.of());
        rotate(plain, () -> {
            DhchapKeys keys = secrets(Hash.SHA256, true);
            return new Generation(base.withAuth(HostAuth.of(keys)), () -> nvmet.changeHost(host, attributesOf(keys)));
        });
    }

    /// @param install gives the target this key in place of the last
    private record Generation(ConnectOptions way, Runnable install) {}

    /// The host hears of each key before the target does, and must stay on the old one until then.
    private void rotate(Endpoint port, Supplier<Generation> generations) throws IOException {
        Generation first = generations.get();
        first.install.run();
        try (Session session = Session.connect(loops.all(), nvmet.nqn(), SessionOptions.of(List.of(port), first.way));
                var workload = new Workload(session.open(namespace.uuid(), false))) {
            for (int count = 0; count < ROTATIONS; count++) {
                ConnectOptions old = pathOf(session).way().orElseThrow();
                Generation next = generations.get();
                session.update(new SessionOptions(
                        List.of(port), List.of(next.way, old), PathPolicy.ROUND_ROBIN, Duration.ZERO));
                await().atMost(PATIENCE).until(() -> pathOf(session).error().isPresent());
                workload.awaitProgress();
                assertThat(pathOf(session).way()).contains(old);

                next.install.run();
                await().atMost(PATIENCE)
                        .until(() -> pathOf(session).error().isEmpty()
                                && pathOf(session).way().equals(Optional.of(next.way)));
                workload.awaitProgress();
            }
            assertStored(workload.finish());
            assertThat(pathOf(session).reconnects()).isZero();
        }
        assertRefused(port, first.way, "cannot connect");
    }

    private static PathState pathOf(Session session) {
        return session.paths().getFirst();
    }

    private PathState verifyIo(Endpoint port, ConnectOptions way) throws IOException {
        try (Session session = Session.connect(loops.all(), nvmet.nqn(), SessionOptions.of(List.of(port), way))) {
            assertStored(new Workload(session.open(namespace.uuid(), false)).finish());
            return pathOf(session);
        }
    }

    private static void assertStored(byte[] expected) {
        assertThat(Arrays.mismatch(guest.read(namespace.file()), expected))
                .as("the first wrong byte")
                .isEqualTo(-1);
    }

    private static void assertRefused(Endpoint port, ConnectOptions way, String... words) {
        assertThatThrownBy(() -> Controller.connect(port, nvmet.nqn(), way).close())
                .hasMessageContainingAll(words);
    }

    private TlsPsk psk(HostTls tls) {
        return tls.offer(host, nvmet.nqn()).getFirst();
    }

    private List<String> generatedKeys() {
        return keyring.identities().stream()
                .filter(identity -> identity.startsWith("NVMe1G01 " + host))
                .toList();
    }

    static DhchapKeys secrets(Hash hash, boolean twoWay) {
        DhchapSecret own = DhchapSecret.generate(hash);
        return twoWay ? DhchapKeys.twoWay(own, DhchapSecret.generate(hash)) : DhchapKeys.oneWay(own);
    }

    private void allow(DhchapKeys keys, Hash hash, DhGroup group) {
        nvmet.allowHost(host, attributesOf(keys));
        nvmet.changeHost(
                host,
                Map.of(
                        "dhchap_hash",
                        "hmac(" + hash.name().toLowerCase(Locale.ROOT) + ")",
                        "dhchap_dhgroup",
                        group.name().toLowerCase(Locale.ROOT)));
    }

    /// The host's secret goes in as `weft key export` prints it, bound to the host.
    private Map<String, String> attributesOf(DhchapKeys keys) {
        String own = keys.boundTo(host).host().reveal();
        return keys.controller()
                .map(controller -> Map.of("dhchap_key", own, "dhchap_ctrl_key", controller.reveal()))
                .orElse(Map.of("dhchap_key", own));
    }
}
