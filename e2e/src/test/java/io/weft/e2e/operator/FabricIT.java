package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.TestNode.discover;
import static io.weft.e2e.operator.TestNode.plain;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.attachment;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentStatus;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.crds.source.Manifests;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Ports;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import io.weft.operator.ManifestApply;
import io.weft.operator.wire.Change;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

@NeedsGoTools
class FabricIT {
    private static final Nqn DB = nqn("db");
    private static final String ZONE = zone("z", "{nqn: '" + DB + "'}", "{name: a}");

    @RegisterExtension
    final Rig rig = new Rig();

    private Cluster cluster;
    private Cdc cdc;

    @BeforeEach
    void declareACdc() throws IOException {
        cluster = rig.cluster();
        cdc = rig.startCdc();
        cluster.apply(controller("", cdc.endpoint()));
    }

    private static void awaitLog(Cdc cdc, Nqn host, String... subsystems) {
        eventually(() -> assertThat(discover(host, cdc))
                .containsExactlyInAnyOrderElementsOf(
                        Stream.of(subsystems).map(Yaml::nqn).toList()));
    }

    private void zoneOneSubsystem() {
        cluster.apply(subsystem("a"), ZONE);
        cluster.awaitReady(Zone.class, "z", "Applied");
        cluster.awaitReady(NvmeSubsystem.class, "a", "Applied");
    }

    /// Runs `weft apply`'s code under the operator's own name, which is to edit its records behind its back.
    private List<String> applyAsOperator(boolean dryRun, String... documents) throws IOException {
        String yaml = controller("", cdc.endpoint()) + "---\n" + String.join("---\n", documents);
        return new ManifestApply(Manifests.parse(yaml, "test"), plain(cluster.manager()), dryRun, warning -> {
                    throw new AssertionError(warning);
                })
                .run().getFirst().changes().stream().map(Change::toString).toList();
    }

    @Test
    void eachOfTheEightMemberTypesShowsOnlyThePortsThatItSelects() throws IOException {
        var expected = Map.of(
                "name: a", "1 2 3 4",
                "name: a, address: 192.0.2.7", "1 2",
                "name: a, address: 192.0.2.7, port: 4421", "2",
                "name: a, portId: 3", "3",
                "name: a, portId: 4, addressFamily: IPv6", "4",
                "name: a, address: 192.0.2.8, port: 4420, portId: 3", "3",
                "address: 192.0.2.8", "3 9",
                "address: 192.0.2.8, port: 4429", "9");
        List<String> members = List.copyOf(expected.keySet());
        cluster.apply(subsystem("a", """
                        ports: [{address: 192.0.2.7, port: 4420, portId: 1}, {address: 192.0.2.7, port: 4421, portId: 2},
                          {address: 192.0.2.8, port: 4420, portId: 3}, {address: '2001:db8::7', port: 4420, portId: 4}]"""), subsystem("b", "ports: [{address: 192.0.2.8, port: 4429, portId: 9}]"));
        for (int i = 0; i < members.size(); i++) {
            cluster.apply(zone("z" + i, "{nqn: '" + nqn("host" + i) + "'}", "{" + members.get(i) + "}"));
        }

        for (int i = 0; i < members.size(); i++) {
            String member = members.get(i);
            try (var host = DiscoveryClient.connect(cdc.endpoint(), plain(nqn("host" + i)))) {
                eventually(() -> assertThat(host.subsystems().stream()
                                .map(port -> String.valueOf(port.portId()))
                                .sorted()
                                .collect(Collectors.joining(" ")))
                        .as(member)
                        .isEqualTo(expected.get(member)));
            }
        }
    }

    @Test
    void followsAliasesAndNodeLabels() {
        rig.addNode("db", "tier: db");
        TestNode web = rig.addNode("web", "tier: web");
        cluster.apply(
                subsystem("a"),
                subsystem("b"),
                resource(
                        "ZoneAlias",
                        "team",
                        "hosts: [{nodeSelector: {matchLabels: {tier: db}}}], subsystems: [{name: a}]"),
                zone("z", "{alias: team}", "{alias: team}"));
        awaitLog(cdc, DB, "a");
        awaitLog(cdc, nqn("web"));

        cluster.patch(Node.class, "web", "{\"metadata\": {\"labels\": {\"tier\": \"db\"}}}");
        cluster.patch(Node.class, "db", "{\"metadata\": {\"labels\": {\"tier\": null}}}");
        cluster.patch(ZoneAlias.class, "team", "{\"spec\": {\"subsystems\": [{\"name\": \"b\"}]}}");

        awaitLog(cdc, nqn("web"), "b");
        awaitLog(cdc, DB);
        eventually(() -> {
            assertThat(web.status().subsystems()).containsExactly("b");
            assertThat(cluster.get(Node.class, "web").getMetadata().getLabels())
                    .containsOnlyKeys("tier", "subsystem.nvmeof.weft.io/b");
            assertThat(cluster.get(Node.class, "db").getMetadata().getLabels()).isEmpty();
        });
    }

    @Test
    void aBadZoneSaysWhatToDoAndBlocksNoOther() {
        cluster.apply(
                zone("bad", "{nqn: '" + nqn("web") + "'}", "{name: typo}, {name: a}"),
                resource("Zone", "lost", "discoveryController: other"));
        zoneOneSubsystem();

        awaitLog(cdc, DB, "a");
        awaitLog(cdc, nqn("web"), "a");
        cluster.awaitReady(Zone.class, "lost", "ControllerNotFound");
        assertThat(cluster.awaitReady(Zone.class, "bad", "SubsystemNotFound").message())
                .isEqualTo("spec.subsystems[0]: there is no NvmeSubsystem 'typo'; create it or correct the name");
        cluster.awaitEvent(Zone.class, "bad", "Warning", "SubsystemNotFound");
        eventually(() -> assertThat(rig.operator().metric("weft_operator_not_ready{kind=\"Zone\"}"))
                .isEqualTo(2));

        cluster.apply(subsystem("typo"));
        cluster.awaitEvent(Zone.class, "bad", "Normal", "Applied");
    }

    @Test
    void repairsDrift() throws IOException {
        zoneOneSubsystem();

        assertThat(applyAsOperator(false, subsystem("stray"), zone("stray", "{nqn: '" + DB + "'}", "{name: stray}")))
                .contains("remove zone z", "add zone stray");

        awaitLog(cdc, DB, "a");
        eventually(() -> assertThat(applyAsOperator(true, subsystem("a"), ZONE)).isEmpty());
    }

    @Test
    void refillsACdcThatLostItsState() throws IOException {
        zoneOneSubsystem();
        int port = cdc.endpoint().port();

        cdc.close();
        cluster.awaitReady(DiscoveryController.class, "main", "CdcUnreachable");
        assertThat(cluster.get(Zone.class, "z").status().conditions())
                .singleElement()
                .matches(Condition::holds);

        awaitLog(rig.startCdc(port), DB, "a");
        cluster.awaitReady(DiscoveryController.class, "main", "Connected");
    }

    @Test
    void aCdcThatIsDownHoldsUpOnlyDeletionsAndCatchesUp() throws IOException {
        Endpoint down = Endpoint.tcp("127.0.0.1", Ports.free());
        cluster.apply(controller("", down, cdc.endpoint()), zone("old", "", ""));
        zoneOneSubsystem();

        awaitLog(cdc, DB, "a");
        assertThat(cluster.awaitReady(DiscoveryController.class, "main", "Degraded")
                        .message())
                .contains("1 of 2", down.authority());
        cluster.named(Zone.class, "old").delete();
        cluster.awaitReady(Zone.class, "old", "DeletionWaits");

        awaitLog(rig.startCdc(down.port()), DB, "a");
        cluster.awaitGone(Zone.class, "old");
    }

    @Test
    void aCdcThatDoesNotKnowTheOperatorSaysWhichFlagItLacks() throws IOException {
        Cdc stranger = rig.own(Cdc.start(
                new CdcOptions(rig.newDirectory(), ControllerTls.DISABLED).listen(Endpoint.tcp("127.0.0.1", 0))));
        cluster.apply(controller("", stranger.endpoint()));

        assertThat(cluster.awaitReady(DiscoveryController.class, "main", "CdcUnreachable")
                        .message())
                .contains("--manager " + cluster.manager());
    }

    @Test
    void deletionWaitsForWhatIsInUseAndLeavesNothingBehind() throws IOException {
        cluster.apply(
                subsystem(
                        "a",
                        "ports: [{address: 192.0.2.7, port: 4420}], tls: {secretRef: {name: psk}, generateKey: true}"),
                ZONE,
                Yaml.volume("data", WeftResource.GROUP, nqn("a")));
        awaitLog(cdc, DB, "a");
        eventually(() ->
                assertThat(cluster.get(Secret.class, "psk").getFinalizers()).isNotEmpty());

        cluster.named(Secret.class, "psk").delete();
        cluster.named(NvmeSubsystem.class, "a").delete();
        cluster.named(DiscoveryController.class, "main").delete();

        assertThat(cluster.awaitReady(NvmeSubsystem.class, "a", "InUse").message())
                .contains("PersistentVolume data");
        assertThat(cluster.awaitReady(DiscoveryController.class, "main", "InUse")
                        .message())
                .contains("NvmeSubsystem a");
        assertThat(cluster.named(Secret.class, "psk").get()).isNotNull();
        assertThat(discover(DB, cdc)).containsExactly(nqn("a"));

        cluster.named(Zone.class, "z").delete();
        cluster.awaitGone(Zone.class, "z");
        assertThat(discover(DB, cdc)).isEmpty();

        cluster.purge(cluster.get(PersistentVolume.class, "data"));
        cluster.awaitGone(NvmeSubsystem.class, "a");
        cluster.awaitGone(DiscoveryController.class, "main");
        assertThat(applyAsOperator(true)).isEmpty();
        eventually(() -> assertThat(cluster.client
                        .secrets()
                        .inNamespace(Cluster.NAMESPACE)
                        .list()
                        .getItems())
                .isEmpty());
    }

    @Test
    void readsPortsFromADiscoveryAddressAndKeepsThemWhileItIsDown() throws IOException {
        Target target = rig.own(Target.start(new TargetOptions(nqn("a"), rig.newDirectory(), ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", Ports.free()))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowHost(cluster.manager())
                .threads(1)));
        List<Endpoint> ports = target.endpoints();
        cluster.apply(subsystem("a", "discovery: " + address(target.endpoint())), ZONE);
        awaitLog(cdc, DB, "a", "a");

        target.close();

        cluster.awaitReady(NvmeSubsystem.class, "a", "PortsUnknown");
        rig.operator().awaitPasses(2);
        assertThat(cluster.get(NvmeSubsystem.class, "a").ports())
                .extracting(Port::endpoint)
                .isEqualTo(ports);
        assertThat(discover(DB, cdc)).hasSize(2);
    }

    @Test
    void attachesAVolumeOnlyToAZonedNode() {
        rig.addNode("db", "");
        rig.addNode("web", "");
        cluster.apply(
                subsystem("a"),
                zone("z", "{name: db}", "{name: a}"),
                Yaml.volume("data", WeftResource.GROUP, nqn("a")),
                attachment("foreign", "csi.example.com", "db"),
                attachment("db", WeftResource.GROUP, "db"),
                attachment("web", WeftResource.GROUP, "web"));

        eventually(() -> assertThat(answer("db").getAttached()).isTrue());
        eventually(() -> assertThat(answer("web").getAttachError().getMessage())
                .isEqualTo("node web is not zoned to NvmeSubsystem a; add it to a Zone that holds the subsystem"));
        assertThat(answer("web").getAttached()).isFalse();

        cluster.apply(zone("z", "{name: web}", "{name: a}"));

        eventually(() -> assertThat(answer("web").getAttached()).isTrue());
        assertThat(answer("web").getAttachError()).isNull();
        assertThat(answer("db").getAttached())
                .as("an answer is never taken back")
                .isTrue();
        assertThat(answer("foreign")).isEqualTo(new VolumeAttachmentStatus(null, false, Map.of(), null));
    }

    @Test
    void aVolumeThatIsStagedForOneWriterGoesToOneNodeAtATime() {
        rig.addNode("db", "");
        rig.addNode("web", "");
        cluster.apply(
                subsystem("a"),
                Yaml.volume("data", WeftResource.GROUP, nqn("a")).replace("Once]", "Once, ReadOnlyMany]"),
                attachment("db", WeftResource.GROUP, "db"),
                attachment("web", WeftResource.GROUP, "web"),
                zone("z", "{name: db}, {name: web}", "{name: a}"));

        eventually(() -> assertThat(answer("db").toString() + answer("web")).contains("allows one node"));
        List<String> order = answer("db").getAttached() ? List.of("db", "web") : List.of("web", "db");
        assertThat(answer(order.getFirst()).getAttached()).isTrue();
        assertThat(answer(order.getLast()).getAttached()).isFalse();

        cluster.named(VolumeAttachment.class, order.getFirst()).delete();
        eventually(() -> assertThat(answer(order.getLast()).getAttached()).isTrue());
    }

    private VolumeAttachmentStatus answer(String name) {
        return cluster.get(VolumeAttachment.class, name).getStatus();
    }

    @Test
    void aClonedNodeRaisesAConditionOnBothAndGetsNoKey() {
        TestNode db = rig.addNode("db", "");
        cluster.apply(
                subsystem(
                        "a",
                        "ports: [{address: 192.0.2.7, port: 4420}], tls: {secretRef: {name: psk}, generateKey: true}"),
                ZONE);
        db.awaitKeys(cluster.get(NvmeSubsystem.class, "a"), 1L);

        cluster.apply(
                "apiVersion: v1\nkind: Node\nmetadata: {name: clone}",
                resource(
                        "NvmeHost",
                        "clone",
                        "hostNqn: '%s', hostId: '%s', publicKey: '%s'"
                                .formatted(
                                        DB,
                                        UUID.randomUUID(),
                                        NodeKeyPair.generate().publicKey())));

        cluster.awaitReady(NvmeHost.class, "db", "DuplicateIdentity");
        cluster.awaitReady(NvmeHost.class, "clone", "DuplicateIdentity");
        assertThat(cluster.get(NvmeHost.class, "clone").status().keys()).isEmpty();
        assertThat(db.status().keys()).hasSize(1);
    }

    @Test
    void writesNothingInASteadyState() throws IOException {
        rig.addNode("db", "");
        cluster.apply(
                subsystem(
                        "a",
                        "ports: [{address: 192.0.2.7, port: 4420}], tls: {secretRef: {name: psk}, generateKey: true}"),
                resource("ZoneAlias", "team", "hosts: [{name: db}]"),
                zone("z", "{alias: team}", "{name: a}"),
                zone("bad", "{name: typo}", ""),
                Yaml.volume("data", WeftResource.GROUP, nqn("a")),
                attachment("db", WeftResource.GROUP, "db"),
                attachment("refused", WeftResource.GROUP, "typo"));
        cluster.awaitReady(Zone.class, "z", "Applied");
        cluster.awaitReady(NvmeSubsystem.class, "a", "Applied");
        eventually(() -> assertThat(answer("db").getAttached()).isTrue());
        eventually(() ->
                assertThat(answer("refused").getAttachError().getMessage()).contains("has no NvmeHost"));
        rig.operator().awaitPasses(3);

        long requests = writeRequests();
        long changes = rig.operator().metric("weft_operator_cdc_changes_total");
        rig.operator().awaitPasses(3);

        assertThat(writeRequests()).isPositive().isEqualTo(requests);
        assertThat(rig.operator().metric("weft_operator_cdc_changes_total"))
                .isPositive()
                .isEqualTo(changes);
    }

    /// By the API server's own count, which includes writes that change nothing.
    private long writeRequests() {
        return Replica.sum(cluster.client
                .raw("/metrics")
                .lines()
                .filter(line -> line.matches("apiserver_request_total.*verb=\"(POST|PUT|PATCH|APPLY|DELETE)\".*"))
                .filter(line -> line.matches(
                        ".*(group=\"(nvmeof.weft|storage.k8s).io|resource=\"(secrets|events|nodes)\").*")));
    }
}
