package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.secret;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.e2e.NeedsGoTools;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Identify;
import java.io.IOException;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// Two nodes and a real target. Every test ends with a search for its keys in all that the operator has said.
@NeedsGoTools
class RotationIT {
    private static final String TLS = "tls: {secretRef: {name: psk}}";

    /// Long enough to be key material and no chance match, and short enough to catch part of a key.
    private static final Pattern KEY_MATERIAL = Pattern.compile("(?:NVMeTLSkey-1|DHHC-1):0.:([A-Za-z0-9+/]{24})");

    @RegisterExtension
    final Rig rig = new Rig();

    private final Set<String> planted = new HashSet<>();
    private final StringBuilder said = new StringBuilder();
    private Cluster cluster;
    private TestNode one;
    private TestNode two;
    private MountedSecret mount;
    private Endpoint server;
    private KeyOwner owner;

    @BeforeEach
    void addNodes() {
        cluster = rig.cluster();
        one = rig.addNode("one", "");
        two = rig.addNode("two", "");
    }

    @AfterEach
    void noKeyWasShown() {
        noteKeysAndStatuses();
        said.append(rig.log()).append(rig.operator().metrics()).append(cluster.client.raw("/api/v1/events"));

        assertThat(rig.log()).contains(" DEBUG ");
        assertThat(planted).isNotEmpty().noneMatch(key -> said.indexOf(key) >= 0);
    }

    /// Derived keys count too, and so does the base64 in which the API carries a Secret.
    private void noteKeysAndStatuses() {
        for (Secret secret :
                cluster.client.secrets().inNamespace(Cluster.NAMESPACE).list().getItems()) {
            for (String encoded : secret.getData().values()) {
                String text = new String(Base64.getDecoder().decode(encoded), UTF_8);
                KEY_MATERIAL.matcher(text).results().forEach(key -> planted.addAll(List.of(key.group(1), encoded)));
            }
        }
        for (String plural : List.of("nvmesubsystems", "discoverycontrollers", "nvmehosts")) {
            said.append(cluster.client.raw("/apis/nvmeof.weft.io/v1alpha1/" + plural));
        }
    }

    private void startTarget(String security, TlsMode mode, Demand demand) throws IOException {
        mount = new MountedSecret(rig, "weft-subsystem-a-keys");
        var tls = ControllerTls.of(mode, mount.keys).withDhchap(demand, DhchapAlgorithms.ALL);
        server = rig.own(Target.start(new TargetOptions(nqn("a"), rig.newDirectory(), tls)
                        .listen(Endpoint.tcp("127.0.0.1", 0))
                        .threads(1)))
                .endpoint();
        cluster.apply(controller("", rig.startCdc().endpoint()), zone("z", "{name: one}, {name: two}", "{name: a}"));
        secureWith(security);
    }

    private void secureWith(String security) {
        cluster.apply(subsystem("a", "ports: [" + address(server) + "], " + security));
        owner = cluster.get(NvmeSubsystem.class, "a");
    }

    /// Leaves both nodes connected with generation 1.
    private void startWith(String security) throws IOException {
        editKey();
        startTarget(security, TlsMode.REQUIRED, Demand.KEYED);
        moveBothTo(1);
    }

    private void editKey() {
        cluster.apply(secret("psk", "psk", ConfiguredKey.generate().reveal() + "\r\n"));
    }

    private void awaitOffered(long generation) {
        eventually(() -> assertThat(List.of(one, two))
                .allSatisfy(node -> assertThat(node.ways(owner)).containsKey(generation)));
        noteKeysAndStatuses();
    }

    private void moveBothTo(long generation) throws IOException {
        awaitOffered(generation);
        mount.refresh();
        assertThat(one.connect(owner, server)).isEqualTo(generation);
        assertThat(two.connect(owner, server)).isEqualTo(generation);
    }

    private Condition awaitKeys(String reason, Long... accepted) {
        Class<? extends WeftResource<?, ?>> kind =
                owner instanceof NvmeSubsystem ? NvmeSubsystem.class : DiscoveryController.class;
        eventually(() -> assertThat(keyStatus().accepted()).containsExactly(accepted));
        noteKeysAndStatuses();
        return cluster.awaitCondition(kind, owner.ref().name(), Condition.KEYS_CURRENT, reason);
    }

    private KeyStatus keyStatus() {
        return cluster.get(owner.getClass(), owner.ref().name()).keyStatus().orElseThrow();
    }

    private void awaitLagging(String... hosts) {
        eventually(() -> assertThat(keyStatus().laggingHosts()).containsExactly(hosts));
    }

    private void assertRefused(ConnectOptions options) {
        assertThatThrownBy(
                        () -> Controller.connect(server, owner.nqn(), options).close())
                .isInstanceOf(IOException.class);
    }

    private static void assertConnected(TestNode node) throws IOException {
        assertThat(node.connection().identify(Identify.of(Identify.CONTROLLER, 0)))
                .isNotEmpty();
    }

    /// Sees a rotation that has begun through to the refusal of the old key.
    private void finishRotation(ConnectOptions old, long generation) throws IOException {
        moveBothTo(generation);
        awaitKeys("Current", generation);
        one.awaitKeys(owner, generation);
        mount.refresh();
        assertRefused(old);
        assertConnected(one);
        assertConnected(two);
    }

    @ParameterizedTest
    @ValueSource(strings = {"identityVersion: 1", "identityVersion: 0", "derivation: libnvme"})
    void anEditRotatesTheKeyAndATargetThatLagsBreaksNothing(String variant) throws IOException {
        startWith("tls: {secretRef: {name: psk}, " + variant + "}");
        ConnectOptions old = one.connection().options();

        editKey();
        awaitOffered(2);

        assertThat(one.connect(owner, server))
                .as("while the target lacks the new key")
                .isEqualTo(1);
        assertThat(awaitKeys("NewKeyUnproven", 1L, 2L).message()).contains("check that the target has loaded");
        mount.refresh();
        assertConnected(two);
        finishRotation(old, 2);
    }

    @Test
    void changingTheIdentityVersionIsARotationToo() throws IOException {
        startWith(TLS);
        ConnectOptions old = one.connection().options();

        secureWith("tls: {secretRef: {name: psk}, identityVersion: 0}");
        awaitOffered(2);

        assertThat(one.connect(owner, server)).isEqualTo(1);
        finishRotation(old, 2);
        assertThat(cluster.secretData("weft-subsystem-a-keys").get("keys").lines())
                .hasSize(2)
                .allMatch(line -> line.startsWith("NVMe0R01 "));
    }

    @Test
    void aMalformedOrEmptiedSecretLeavesEveryoneOnTheWorkingKey() throws IOException {
        startWith(TLS);
        ConnectOptions old = one.connection().options();
        String key = ConfiguredKey.generate().reveal();

        for (String broken : List.of(
                secret("psk", "psk", key.substring(0, key.length() - 9)),
                secret("psk", "psk", key + "\n" + ConfiguredKey.generate().reveal()),
                secret("psk", "psk", "my key is " + key),
                secret("psk", "key", key))) {
            String before =
                    cluster.get(NvmeSubsystem.class, "a").status().conditions().toString();
            cluster.apply(broken);
            eventually(() -> assertThat(cluster.get(NvmeSubsystem.class, "a")
                            .status()
                            .conditions()
                            .toString())
                    .contains("SecretUnusable")
                    .isNotEqualTo(before));

            assertThat(awaitKeys("SecretUnusable", 1L).message()).contains("Secret 'psk'", "hosts stay on");
            mount.refresh();
            assertThat(one.connect(owner, server)).isEqualTo(1);
        }
        cluster.awaitEvent(NvmeSubsystem.class, "a", "Warning", "SecretUnusable");
        cluster.awaitReady(NvmeSubsystem.class, "a", "Applied");

        editKey();
        finishRotation(old, 2);
    }

    @Test
    void aNodeThatIsDownHoldsTheOldKeyUntilAnAdministratorRetiresIt() throws IOException {
        startWith(TLS);
        editKey();
        awaitOffered(2);
        mount.refresh();

        one.connect(owner, server);

        assertThat(awaitKeys("Rotating", 1L, 2L).message()).contains("waiting for two", "retire-keys-below=2");
        awaitLagging("two");
        eventually(() ->
                assertThat(rig.operator().metric("weft_operator_lagging_hosts")).isOne());
        mount.refresh();
        assertConnected(two);

        cluster.patch(
                NvmeSubsystem.class,
                "a",
                "{\"metadata\": {\"annotations\": {\"nvmeof.weft.io/retire-keys-below\": \"2\"}}}");
        awaitKeys("Current", 2L);
        mount.refresh();

        eventually(() -> assertThat(two.connection().isOpen()).isFalse());
        assertThat(two.connect(owner, server)).isEqualTo(2);
        assertConnected(one);
    }

    @Test
    void aSecondEditAndACrashInMidRotationLoseNoKeyThatIsInUse() throws IOException {
        startWith(TLS);
        ConnectOptions old = one.connection().options();
        editKey();
        awaitOffered(2);
        mount.refresh();
        one.connect(owner, server);
        awaitLagging("two");
        said.append(rig.log());

        rig.crashOperator(this::editKey);

        awaitKeys("NewKeyUnproven", 1L, 2L, 3L);
        awaitOffered(3);
        mount.refresh();
        assertConnected(one);
        assertConnected(two);
        assertThat(one.connect(owner, server)).isEqualTo(3);
        awaitKeys("Rotating", 1L, 3L);
        finishRotation(old, 3);
    }

    @Test
    void rotateEveryWritesTheNextKeyOnceTheLastRotationIsOver() throws IOException {
        startWith(TLS);
        String first = cluster.secretData("psk").get("psk");

        secureWith("tls: {secretRef: {name: psk}, rotateEvery: 1s}");

        awaitOffered(2);
        assertThat(cluster.secretData("psk").get("psk"))
                .startsWith("NVMeTLSkey-1:01:")
                .isNotEqualTo(first.strip());
        rig.operator().awaitPasses(4);
        assertThat(keyStatus().accepted()).containsExactly(1L, 2L);
        moveBothTo(2);
        awaitKeys("NewKeyUnproven", 2L, 3L);
    }

    @Test
    void aHostTakenOutOfEveryZoneLosesItsKeysAndItsConnection() throws IOException {
        startWith(TLS);
        ConnectOptions stolen = two.connection().options();

        cluster.apply(zone("z", "{name: one}", "{name: a}"));
        two.awaitKeys(owner);
        mount.refresh();

        assertThat(cluster.secretData("weft-subsystem-a-keys").get("keys"))
                .doesNotContain(nqn("two").value());
        eventually(() -> assertThat(two.connection().isOpen()).isFalse());
        assertRefused(stolen);
        assertConnected(one);
    }

    @Test
    void aNodeWithANewKeyPairGetsItsKeysAgain() throws IOException {
        startWith(TLS);

        one.replaceKeyPair();

        one.awaitKeys(owner, 1L);
        assertThat(one.connect(owner, server)).isEqualTo(1);
    }

    @Test
    void readyMadeIdentitiesGoEachToItsOwnHost() throws IOException {
        Function<TestNode, String> line = node ->
                ConfiguredKey.generate()
                                .retain(node.identity.nqn())
                                .tlsPsk(nqn("a"), IdentityVersion.V0)
                                .reveal() + "\n";
        String lines = line.apply(one) + line.apply(two);
        cluster.apply(secret("psk", "psk", lines));
        startTarget(TLS, TlsMode.REQUIRED, Demand.KEYED);

        moveBothTo(1);

        assertThat(cluster.secretData("weft-subsystem-a-keys")).containsEntry("keys", lines);
    }

    private void editDhchapSecrets() {
        var keys = DhchapKeys.twoWay(DhchapSecret.generate(Hash.SHA256), DhchapSecret.generate(Hash.SHA384));
        cluster.apply(secret("chap", "dhchap", keys.reveal()));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            DISABLED  | REQUIRED | dhchap: {secretRef: {name: chap}}
            PERMITTED | CONCAT   | dhchap: {secretRef: {name: chap}, concatenate: true}
            REQUIRED  | REQUIRED | dhchap: {secretRef: {name: chap}}, tls: {secretRef: {name: psk}, generateKey: true}
            """)
    void dhchapSecretsRotateInTheSameWay(TlsMode mode, Demand demand, String security) throws IOException {
        editDhchapSecrets();
        startTarget(security, mode, demand);
        moveBothTo(1);
        ConnectOptions old = one.connection().options();
        assertThat(one.connection().isSecure()).isEqualTo(mode != TlsMode.DISABLED);
        assertRefused(two.connection().options().withAuth(old.auth().orElseThrow()));

        cluster.apply(secret(
                "chap", "dhchap", DhchapSecret.generate(Hash.SHA256).reveal().substring(0, 40)));
        awaitKeys("SecretUnusable", 1L);
        editDhchapSecrets();
        awaitOffered(2);

        assertThat(one.connect(owner, server))
                .as("while the target lacks the new secret")
                .isEqualTo(1);
        finishRotation(old, 2);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theCdcsOwnKeyRotates(boolean inBand) throws IOException {
        Runnable edit = inBand ? this::editDhchapSecrets : this::editKey;
        edit.run();
        mount = new MountedSecret(rig, "weft-cdc-main-keys");
        ControllerTls tls = inBand
                ? ControllerTls.of(TlsMode.DISABLED, mount.keys).withDhchap(Demand.REQUIRED, DhchapAlgorithms.ALL)
                : ControllerTls.of(TlsMode.REQUIRED, mount.keys);
        server = rig.own(Cdc.start(rig.cdcOptions(0, tls))).endpoint();
        cluster.apply(controller(inBand ? "dhchap: {secretRef: {name: chap}}" : TLS, server));
        owner = cluster.get(DiscoveryController.class, "main");
        moveBothTo(1);
        ConnectOptions old = one.connection().options();

        edit.run();
        awaitKeys("NewKeyUnproven", 1L, 2L);
        cluster.apply(zone("during", "", ""));
        cluster.awaitReady(Zone.class, "during", "Applied");

        finishRotation(old, 2);
        cluster.apply(zone("after", "", ""));
        cluster.awaitReady(Zone.class, "after", "Applied");
    }
}
