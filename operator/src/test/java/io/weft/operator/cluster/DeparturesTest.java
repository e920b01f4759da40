package io.weft.operator.cluster;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.controller;
import static io.weft.operator.Yaml.nqn;
import static io.weft.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Zone;
import io.weft.crds.internal.NodeTie;
import io.weft.crds.source.Resources;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DeparturesTest {
    @AutoClose
    private final Bench bench = new Bench();

    @BeforeEach
    void twoNodesUseOneSubsystem() {
        bench.addSubsystem("");
        bench.join("one", "two");
        bench.uses("one", 1);
        bench.uses("two", 1);
    }

    private List<String> hosts() {
        return bench.api.list(NvmeHost.class).stream().map(NvmeHost::name).toList();
    }

    private void replaceNode() {
        bench.delete(Node.class, "two");
        bench.addNode("two", "");
    }

    @Test
    void aDeletedNodeLeavesNoHostOrKeyAndHoldsUpNoRotation() {
        bench.editKey();
        bench.uses("one", 2);
        assertThat(bench.keys().laggingHosts()).containsExactly("two");

        bench.delete(Node.class, "two");
        bench.pass(bench.api);

        assertThat(hosts()).containsExactly("one");
        assertThat(bench.keys().accepted()).containsExactly(2L);
        assertThat(bench.targetLines()).containsExactly(bench.keysOf("one").get(2L));
    }

    @Test
    void aHostThatIsPublishedWithoutANodeNeverGetsAKey() {
        bench.addHost("stray");
        bench.addHost(NvmeHost.PROVISIONER);
        bench.settle();

        assertThat(hosts()).containsExactly("one", NvmeHost.PROVISIONER, "two");
        assertThat(bench.api.written)
                .noneMatch(
                        it -> it instanceof NvmeHost host && host.name().equals("stray") && host.getStatus() != null);
    }

    @Test
    void aHostThatAnAdministratorWroteStays() {
        bench.create(NvmeHost.class, """
                {apiVersion: nvmeof.weft.io/v1alpha1, kind: NvmeHost, metadata: {name: outside},
                 spec: {hostNqn: "nqn.2026-01.com.example:outside", hostId: 0f8fad5b-d9cb-469f-a165-70867728950e}}""");
        bench.settle();

        assertThat(hosts()).contains("outside");
    }

    @Test
    void attachedVolumesKeepTheHostOfAnAbsentNodeButNotForEver() {
        Map<Long, String> keys = bench.keysOf("two");
        bench.attachTo("two");
        bench.delete(Node.class, "two");
        bench.settle();

        bench.elapse(Departures.PATIENCE.minusSeconds(1));
        assertThat(bench.condition(NvmeHost.class, "two", Condition.READY).reason())
                .isEqualTo("NodeGone");
        assertThat(bench.keysOf("two")).isEqualTo(keys);

        bench.elapse(Duration.ofSeconds(1));
        assertThat(hosts()).containsExactly("one");
    }

    @Test
    void theHostGoesWithItsLastVolume() {
        bench.attachTo("two");
        bench.delete(Node.class, "two");
        bench.settle();

        bench.delete(VolumeAttachment.class, "two");
        bench.settle();

        assertThat(hosts()).containsExactly("one");
    }

    @Test
    void aHostThatIsZonedByLabelsKeepsItsKeysWhileItsNodeRegistersAgain(@TempDir Path state) throws IOException {
        try (Cdc cdc = Cdc.start(new CdcOptions(state, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .manager(MANAGER))) {
            bench.create(DiscoveryController.class, controller(cdc.endpoint().port()));
            bench.create(Zone.class, zone("z", "{nodeSelector: {matchLabels: {tier: db}}}", "{name: a}"));
            bench.patch(NvmeSubsystem.class, "a", Map.of("spec", Map.of("discoveryController", "main")));
            bench.patch(Node.class, "two", Map.of("metadata", Map.of("labels", Map.of("tier", "db"))));
            bench.attachTo("two");
            bench.settle();
            List<String> lines = List.copyOf(bench.keysOf("two").values());

            bench.delete(Node.class, "two");
            bench.settle();
            assertThat(bench.targetLines()).hasSize(1).isEqualTo(lines);

            bench.addNode("two", "");
            bench.elapse(Departures.PATIENCE.minusSeconds(1));
            assertThat(bench.keysOf("two").values()).containsExactlyElementsOf(lines);
            assertThat(bench.condition(NvmeHost.class, "two", Condition.READY).holds())
                    .isTrue();

            bench.elapse(Duration.ofSeconds(2));
            assertThat(bench.targetLines())
                    .as("once the label has had its time to return")
                    .isEmpty();
        }
    }

    @Test
    void cachesThatAreBehindDeleteNothing() {
        Resources old = bench.api.frozen();
        bench.join("three", "four");
        bench.attachTo("four");
        bench.delete(Node.class, "four");
        Map<Long, String> keys = bench.keysOf("three");

        bench.pass(new Resources() {
            @Override
            public <T extends HasMetadata> List<T> list(Class<T> kind) {
                return (kind == Node.class || kind == VolumeAttachment.class ? old : bench.api).list(kind);
            }

            @Override
            public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
                throw new AssertionError("a pass reads whole kinds");
            }
        });

        assertThat(hosts()).contains("three", "four");
        assertThat(bench.keysOf("three")).isNotEmpty().isEqualTo(keys);
    }

    @Test
    void aNodeThatWasReplacedUnseenLosesItsHost() {
        replaceNode();
        bench.settle();

        assertThat(hosts()).containsExactly("one");
    }

    @Test
    void aSuccessorGetsTheNameOfANewNodeDespiteAttachmentsAndNeverThatOfTheSameNode() {
        bench.attachTo("two");
        replaceNode();
        bench.settle();
        assertThat(hosts()).containsExactly("one", "two");

        bench.annotate(NvmeHost.class, "one", NodeTie.SUCCESSOR, nqn("other").value());
        bench.annotate(NvmeHost.class, "two", NodeTie.SUCCESSOR, nqn("new").value());
        bench.settle();

        assertThat(hosts()).containsExactly("one");
    }

    @Test
    void theOwnerReferenceOfAnEarlierReleaseBecomesTheTie() {
        bench.addNode("three", "");
        bench.addHost("three");
        bench.attachTo("three");
        var owner = Map.of("apiVersion", "v1", "kind", "Node", "name", "three", "uid", "earlier");
        bench.patch(NvmeHost.class, "three", Map.of("metadata", Map.of("ownerReferences", List.of(owner))));
        bench.settle();

        NvmeHost host = bench.get(NvmeHost.class, "three");
        assertThat(host.getMetadata().getOwnerReferences()).isEmpty();
        assertThat(NodeTie.nodeUid(host)).contains("earlier");
    }

    @Test
    void aRotationNamesTheDeadNodeThatHoldsIt() {
        bench.editKey();
        bench.uses("one", 2);
        assertThat(bench.condition(NvmeSubsystem.class, "a", Condition.KEYS_CURRENT)
                        .message())
                .startsWith("waiting for two");

        var unknown = Map.of("type", "Ready", "status", "Unknown");
        bench.patch(Node.class, "two", Map.of("status", Map.of("conditions", List.of(unknown))));
        bench.settle();

        assertThat(bench.condition(NvmeSubsystem.class, "a", Condition.KEYS_CURRENT)
                        .message())
                .startsWith("held by a Node that is not ready (two)");
    }
}
