package io.weft.doctor;

import static io.weft.doctor.Finding.Result.FAILURE;
import static io.weft.doctor.Finding.Result.OK;
import static io.weft.doctor.Finding.Result.WARNING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.source.Manifests;
import io.weft.nvme.BadInputException;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClusterExaminationTest {
    private static final String CLUSTER = """
            {apiVersion: v1, kind: Node, metadata: {name: db-1, labels: {tier: db}}}
            ---
            {apiVersion: v1, kind: Node, metadata: {name: web-1, labels: {tier: web, rack: a}}}
            ---
            {apiVersion: v1, kind: Node, metadata: {name: new-1}}
            ---
            apiVersion: nvmeof.weft.io/v1alpha1
            kind: NvmeSubsystem
            metadata: {name: array}
            spec:
              nqn: nqn.2026-01.com.example:array
              ports: [{address: 192.0.2.7, port: 4420}]
              discoveryController: main
              tls: {secretRef: {name: psk}}
            status:
              keys: {generation: 2, accepted: [1, 2], targetSecret: keys}
              conditions:
                - {type: Ready, status: "True", reason: Ready, lastTransitionTime: "2026-01-01T00:00:00Z"}
                - {type: KeysCurrent, status: "False", reason: Lag, message: db-1 lags, lastTransitionTime: "2026-01-01T00:00:00Z"}
            ---
            apiVersion: nvmeof.weft.io/v1alpha1
            kind: NvmeHost
            metadata: {name: db-1}
            spec:
              hostNqn: nqn.2026-01.com.example:db-1
              hostId: 6f1d3a52-8c47-4b0e-9a35-2d7e41c9b801
              keysInUse: [{owner: {kind: NvmeSubsystem, name: array}, generation: 1}]
            status:
              subsystems: [array]
              keys:
                - {owner: {kind: NvmeSubsystem, name: array}, generation: 2, sealed: b}
                - {owner: {kind: NvmeSubsystem, name: array}, generation: 1, sealed: a}
              conditions: [{type: Ready, status: "True", reason: Ready, lastTransitionTime: "2026-01-01T00:00:00Z"}]
            ---
            apiVersion: nvmeof.weft.io/v1alpha1
            kind: NvmeHost
            metadata: {name: web-1}
            spec: {hostNqn: "nqn.2026-01.com.example:web-1", hostId: b42e90c7-15da-4f63-8e28-70a5c3f6d902}
            ---
            apiVersion: nvmeof.weft.io/v1alpha1
            kind: ZoneAlias
            metadata: {name: all}
            spec: {hosts: [{name: db-1}], subsystems: [{name: array}]}
            """;

    private static Manifests cluster(String zoneSpec) {
        String zone = "---\n{apiVersion: nvmeof.weft.io/v1alpha1, kind: Zone, metadata: {name: z}, spec: {%s}}";
        return Manifests.parse(CLUSTER + zone.formatted(zoneSpec), "test");
    }

    private static List<Finding> examine(String zoneSpec, String node) {
        return new Doctor(cluster(zoneSpec), Optional.empty()).examineCluster(Optional.ofNullable(node));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            discoveryController: main, hosts: [{name: web-1}] | no Zone names the subsystem
            discoveryController: main, subsystems: [{name: array}] | but no host
            discoveryController: spare, subsystems: [{name: array}] | not under DiscoveryController main
            discoveryController: main, subsystems: [{alias: all}], hosts: [{alias: all}] | hosts are the node db-1
            discoveryController: main, subsystems: [{name: array}], hosts: [{address: 192.0.2.9}] | earns no key
            discoveryController: main, subsystems: [{name: array}], hosts: [{nodeSelector: {matchLabels: {rack: a, tier: db}}}] | labelled with tier=db;
            """)
    void saysWhyANodeDoesNotSeeASubsystem(String zoneSpec, String explanation) {
        Finding finding = examine(zoneSpec, "web-1").getLast();

        assertThat(finding.result()).isEqualTo(FAILURE);
        assertThat(finding.detail()).contains(explanation);
    }

    @Test
    void takesTheOperatorsWordThatANodeIsAdmitted() {
        assertThat(examine("discoveryController: main", "db-1").getLast())
                .isEqualTo(new Finding(OK, "db-1 to NvmeSubsystem/array", "admitted, and has its key"));
    }

    @Test
    void reportsWhatLagsWhatIsUnansweredAndWhatHasNoPlugin() {
        assertThat(examine("discoveryController: main", null))
                .contains(
                        new Finding(WARNING, "NvmeSubsystem/array", "db-1 lags"),
                        new Finding(
                                FAILURE,
                                "NvmeHost/web-1",
                                "the operator has not answered it; check that it is running"),
                        new Finding(WARNING, "Node/new-1", ZoneChecks.NO_HOST))
                .noneMatch(finding -> finding.subject().contains("db-1"));
    }

    @Test
    void refusesAnUnknownNode() {
        assertThatThrownBy(() -> examine("discoveryController: main", "db1"))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("there is no Node")
                .hasMessageContaining("kubectl get nodes");
    }

    @Test
    void theOverviewTellsTheKeysHeldFromThoseInUse() {
        Overview overview = Overview.of(cluster("discoveryController: main"));

        assertThat(overview.hosts().getFirst().reaches())
                .containsExactly(new Overview.Reach("NvmeSubsystem/array", List.of(1L, 2L), List.of(1L)));
        assertThat(overview.hosts().getLast().reaches()).isEmpty();
        assertThat(overview.hosts()).extracting(Overview.Host::state).containsExactly("Ready", "Unanswered");
    }
}
