package io.weft.operator.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Taint;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.weft.crds.internal.Nodes;
import io.weft.crds.source.Resources;
import io.weft.nvme.HostIdentity;
import io.weft.operator.Yaml;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NodeMarksTest {
    private static final String TAINT = "nvmeof.weft.io/not-ready";
    private static final String A = "subsystem.nvmeof.weft.io/a";
    private static final String B = "subsystem.nvmeof.weft.io/b";

    @AutoClose
    private final Bench bench = new Bench();

    @BeforeEach
    void aPoolStartsANode() {
        bench.addSubsystem("");
        bench.addNode("new", A + ": 'true', " + B + ": 'true'");
    }

    private Node node() {
        return bench.get(Node.class, "new");
    }

    private Set<String> labels() {
        return node().getMetadata().getLabels().keySet();
    }

    private List<String> taints() {
        return Nodes.taints(node()).stream().map(Taint::getKey).toList();
    }

    private void taint(String effect, String... keys) {
        var taints =
                Stream.of(keys).map(key -> Map.of("key", key, "effect", effect)).toList();
        bench.patch(Node.class, "new", Map.of("spec", Map.of("taints", taints)));
    }

    private void register(String driver, String nodeUid) {
        bench.api.list(CSINode.class).forEach(bench.api::delete);
        bench.create(CSINode.class, """
                {apiVersion: storage.k8s.io/v1, kind: CSINode, spec: {drivers: [{name: %s, nodeID: new}]},
                 metadata: {name: new, ownerReferences: [{apiVersion: v1, kind: Node, name: new, uid: '%s'}]}}""".formatted(driver, nodeUid));
    }

    private void register() {
        register("nvmeof.weft.io", node().getMetadata().getUid());
    }

    @Test
    void aPoolsLabelsStandUntilTheHostShowsWhichAreTrue() {
        bench.settle();
        assertThat(labels()).containsOnly(A, B);

        bench.addHost("new");
        bench.settle();

        assertThat(labels()).containsOnly(A);
        assertThat(bench.api.written)
                .noneMatch(it -> it instanceof Node node
                        && !node.getMetadata().getLabels().containsKey(A));
    }

    @Test
    void aNodeWhosePluginNeverStartsLosesThemInTheEndUnlessItIsTainted() {
        taint("NoSchedule", TAINT);
        bench.elapse(NodeMarks.START_UP.plus(Duration.ofSeconds(1)));
        assertThat(labels()).containsOnly(A, B);

        taint("NoSchedule");
        bench.settle();
        assertThat(labels()).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({TAINT + ", NoExecute", "startup-taint.cluster-autoscaler.kubernetes.io/weft-not-ready, NoSchedule"})
    void theStartUpTaintGoesOnceTheHostIsAnsweredAndTheKubeletKnowsTheDriver(String key, String effect) {
        taint(effect, "example.com/gpu", key);
        bench.addHost("new");
        register("csi.example.com", node().getMetadata().getUid());
        bench.settle();
        register("nvmeof.weft.io", "earlier");
        bench.settle();
        assertThat(taints()).contains(key);

        register();
        bench.settle();

        assertThat(taints()).containsExactly("example.com/gpu");
    }

    @Test
    void aNodeWhoseHostIsMissingOrRefusedStaysTainted() {
        taint("NoSchedule", TAINT);
        register();
        bench.join("original");
        bench.addHost("new", HostIdentity.of(Yaml.nqn("original")));
        bench.settle();

        assertThat(taints()).containsExactly(TAINT);
    }

    @Test
    void aTaintThatAnotherWriterHasJustAddedStays() {
        taint("NoSchedule", TAINT);
        bench.addHost("new");
        bench.settle();
        register();
        Resources stale = bench.api.frozen();
        taint("NoSchedule", TAINT, "example.com/draining");

        bench.pass(stale);
        bench.settle();

        assertThat(taints()).containsExactly("example.com/draining");
    }
}
