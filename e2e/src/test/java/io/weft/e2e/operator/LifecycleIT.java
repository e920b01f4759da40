package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.attachment;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Taint;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.e2e.NeedsGoTools;
import io.weft.fabric.cdc.Cdc;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// Nodes that come and go, and resources that are restored. The node plugins are real, with the chart's rights and
/// admission policy, and their engines are imitated.
@NeedsGoTools
class LifecycleIT {
    private static final String NODE = "apiVersion: v1\nkind: Node\nmetadata: {name: db}";
    private static final String KEYS = "weft-subsystem-a-keys";
    private static final String RING = "weft-subsystem-a-ring";

    @RegisterExtension
    final Rig rig = new Rig();

    private final Deque<AutoCloseable> plugins = new ArrayDeque<>();
    private Cluster cluster;
    private MountedSecret cdcKeys;
    private Cdc cdc;
    private ImitatedEngine engine;

    @BeforeEach
    void zoneEveryNode() throws IOException {
        cluster = rig.cluster();
        cdcKeys = new MountedSecret(rig, "weft-cdc-main-keys");
        cdc = rig.own(Cdc.start(rig.cdcOptions(0, ControllerTls.of(TlsMode.REQUIRED, cdcKeys.keys))));
        cluster.apply(
                controller("tls: {secretRef: {name: cdc}, generateKey: true}", cdc.endpoint()),
                subsystem(
                        "a",
                        "ports: [{address: 192.0.2.7, port: 4420}], tls: {secretRef: {name: psk}, generateKey: true}"),
                zone("z", "{nodeSelector: {}}", "{name: a}"));
        eventually(cdcKeys::refresh);
    }

    @AfterEach
    void stopPlugins() throws Exception {
        while (!plugins.isEmpty()) {
            plugins.pop().close();
        }
    }

    /// On a machine with an empty state folder.
    private void startPlugin(Nqn identity) throws IOException {
        Path folder = rig.newDirectory();
        engine = rig.own(new ImitatedEngine(folder));
        plugins.push(rig.startPlugin(
                "db", identity, folder, engine, Files.readString(cluster.kubeconfigOfNode("db")), Optional.empty()));
    }

    private void awaitKeysOf(Nqn identity) {
        eventually(() -> {
            assertThat(host().getSpec().hostNqn()).isEqualTo(identity.value());
            assertThat(host().status().keys()).hasSize(2);
            assertThat(targetLines()).singleElement().asString().contains(identity + " ");
        });
    }

    private NvmeHost host() {
        return cluster.get(NvmeHost.class, "db");
    }

    private List<String> targetLines() {
        return cluster.secretData(KEYS).get("keys").lines().toList();
    }

    private void attachAVolume() {
        cluster.apply(Yaml.volume("data", WeftResource.GROUP, nqn("a")), attachment("db", WeftResource.GROUP, "db"));
        eventually(() -> assertThat(
                        cluster.get(VolumeAttachment.class, "db").getStatus().getAttached())
                .isTrue());
    }

    @Test
    void aNodeThatIsDeletedWhileItRunsLeavesNothingBehindAndMayReturn() throws IOException {
        cluster.apply(NODE);
        startPlugin(nqn("first"));
        awaitKeysOf(nqn("first"));
        cdcKeys.refresh();
        eventually(() -> assertThat(host().getSpec().keysInUse()).isNotEmpty());
        assertThat(cdc.statistics().hostEntries()).isOne();

        cluster.named(Node.class, "db").delete();

        eventually(() -> {
            assertThat(cluster.named(NvmeHost.class, "db").get()).isNull();
            assertThat(targetLines()).isEmpty();
            assertThat(cluster.secretData("weft-cdc-main-keys").get("keys")).doesNotContain("first");
            assertThat(cdc.statistics().hostEntries()).isZero();
        });
        long created = hostsCreated();
        engine.awaitRounds(3);
        assertThat(hostsCreated()).isPositive().isEqualTo(created);

        cluster.apply(NODE);
        awaitKeysOf(nqn("first"));
    }

    private long hostsCreated() {
        return Replica.sum(cluster.client
                .raw("/metrics")
                .lines()
                .filter(line -> line.matches("apiserver_request_total.*resource=\"nvmehosts\".*verb=\"POST\".*")));
    }

    @Test
    void attachedVolumesKeepAHostsKeysUntilAnotherMachineTakesItsName() throws Exception {
        cluster.apply(NODE);
        startPlugin(nqn("first"));
        awaitKeysOf(nqn("first"));
        attachAVolume();
        List<NvmeHost.SealedKey> keys = host().status().keys();
        stopPlugins();

        cluster.named(Node.class, "db").delete();
        rig.operator().awaitPasses(2);
        assertThat(host().status().keys()).isEqualTo(keys);
        assertThat(targetLines()).hasSize(1);

        cluster.apply(NODE);
        startPlugin(nqn("second"));
        awaitKeysOf(nqn("second"));
    }

    @Test
    void aNewMachineTakesTheNameOfANodeThatWasReplacedWhileTheOperatorWasDown() throws Exception {
        cluster.apply(NODE);
        startPlugin(nqn("first"));
        awaitKeysOf(nqn("first"));
        stopPlugins();

        rig.crashOperator(() -> {
            cluster.named(Node.class, "db").delete();
            cluster.apply(NODE);
        });
        startPlugin(nqn("second"));

        awaitKeysOf(nqn("second"));
    }

    @Test
    void aNodeKeepsItsIdentityForAsLongAsItsNodeObjectLasts() throws Exception {
        cluster.apply(NODE);
        startPlugin(nqn("first"));
        awaitKeysOf(nqn("first"));
        stopPlugins();

        assertThatThrownBy(() -> startPlugin(nqn("second"))).hasMessageContaining("delete the NvmeHost");

        Path asNode = cluster.kubeconfigOfNode("db");
        for (String metadata : List.of(
                "\"annotations\": {\"nvmeof.weft.io/node-uid\": \"other\"}",
                "\"annotations\": null",
                "\"finalizers\": [\"example.com/stay\"]")) {
            String patch = "{\"metadata\": {" + metadata + "}}";
            assertThat(cluster.api
                            .kubectl("--kubeconfig", asNode, "patch", "nvmehost", "db", "--type=merge", "-p", patch)
                            .run()
                            .err())
                    .contains("a host may not change");
        }
    }

    @Test
    void aPoolsLabelStandsAndItsTaintGoesWhenTheNodeIsReady() throws IOException {
        cluster.apply("""
                apiVersion: v1
                kind: Node
                metadata: {name: db, labels: {subsystem.nvmeof.weft.io/a: 'true'}}
                spec: {taints: [{key: nvmeof.weft.io/not-ready, effect: NoExecute}, {key: other, effect: NoSchedule}]}
                """);
        rig.operator().awaitPasses(2);
        assertThat(cluster.get(Node.class, "db").getMetadata().getLabels()).containsKey("subsystem.nvmeof.weft.io/a");
        startPlugin(nqn("first"));
        awaitKeysOf(nqn("first"));
        rig.operator().awaitPasses(2);
        assertThat(taints()).contains("nvmeof.weft.io/not-ready");

        cluster.apply("""
                apiVersion: storage.k8s.io/v1
                kind: CSINode
                metadata: {name: db}
                spec: {drivers: [{name: nvmeof.weft.io, nodeID: db}]}
                """);

        eventually(() -> assertThat(taints()).contains("other").doesNotContain("nvmeof.weft.io/not-ready"));
    }

    private List<String> taints() {
        return cluster.get(Node.class, "db").getSpec().getTaints().stream()
                .map(Taint::getKey)
                .toList();
    }

    @ParameterizedTest(name = "Secrets first: {0}")
    @ValueSource(booleans = {true, false})
    void aRestoreUnderARunningOperatorKeepsTheKeys(boolean secretsFirst) {
        rig.addNode("db", "");
        awaitKeysOf(nqn("db"));
        Map<String, String> ring = cluster.secretData(RING);
        List<String> lines = targetLines();
        List<HasMetadata> secrets = List.copyOf(
                cluster.client.secrets().inNamespace(Cluster.NAMESPACE).list().getItems());
        List<HasMetadata> resources = List.of(
                cluster.get(DiscoveryController.class, "main"),
                cluster.get(NvmeSubsystem.class, "a"),
                cluster.get(Zone.class, "z"));
        rig.crashOperator(() -> List.of(secrets, resources).forEach(kind -> kind.forEach(cluster::purge)));

        for (List<HasMetadata> kind : secretsFirst ? List.of(secrets, resources) : List.of(resources, secrets)) {
            kind.forEach(this::restore);
            rig.operator().awaitPasses(2);
        }

        cluster.awaitReady(NvmeSubsystem.class, "a", "Applied");
        awaitKeysOf(nqn("db"));
        assertThat(targetLines()).isEqualTo(lines);
        if (secretsFirst) {
            assertThat(cluster.secretData(RING)).isEqualTo(ring);
        }
    }

    /// Passes over what exists, as Velero does. The API server ignores the status.
    private void restore(HasMetadata saved) {
        saved.setMetadata(new ObjectMetaBuilder(saved.getMetadata())
                .withUid(null)
                .withResourceVersion(null)
                .withCreationTimestamp(null)
                .withManagedFields(List.of())
                .build());
        try {
            cluster.client.resource(saved).create();
        } catch (KubernetesClientException e) {
            assertThat(e.getCode()).isEqualTo(409);
        }
    }
}
