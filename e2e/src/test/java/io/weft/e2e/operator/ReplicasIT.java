package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.TestNode.discover;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Zone;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Running;
import io.weft.fabric.cdc.Cdc;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/// More than one operator at a time.
@NeedsGoTools
class ReplicasIT {
    @RegisterExtension
    final Rig rig = new Rig();

    private static String zoneOf(String host) {
        return zone("z", "{nqn: '" + nqn(host) + "'}", "{name: a}");
    }

    @Test
    void onlyTheLeaderActsAndAStandbyTakesOverFromIt() throws IOException {
        Cluster cluster = rig.cluster();
        Cdc cdc = rig.startCdc();
        Replica leader = rig.operator();
        Replica standby = Rig.startReplica(cluster);
        try {
            eventually(() -> assertThat(standby.process().err()).contains("the leader is"));
            cluster.apply(controller("", cdc.endpoint()), subsystem("a"), zoneOf("db"));
            cluster.awaitReady(Zone.class, "z", "Applied");

            assertThat(leader.metric("weft_operator_leader")).isOne();
            assertThat(standby.metric("weft_operator_"))
                    .as("passes, writes and leadership")
                    .isZero();
            assertThat(leader.process().stop().status()).isZero();
        } finally {
            rig.handOver(standby);
        }

        cluster.apply(zoneOf("web"));
        eventually(() -> assertThat(discover(nqn("web"), cdc)).containsExactly(nqn("a")));
        assertThat(cluster.get(Lease.class, "weft-operator").getSpec().getLeaseTransitions())
                .isPositive();
    }

    @Test
    void aLeaderThatLosesTheLeaseExits() {
        Running leader = rig.operator().process();

        rig.cluster().patch(Lease.class, "weft-operator", "{\"spec\": {\"holderIdentity\": \"another\"}}");

        try {
            assertThat(leader.awaitExit().status()).isOne();
            assertThat(leader.err()).contains("weft: lost the Lease");
        } finally {
            rig.crashOperator(() -> {});
        }
    }

    @Test
    void twoClustersShareACdcAndASubsystemUnderTheSameNames() throws IOException {
        Cluster one = rig.cluster();
        Cluster other = rig.own(Cluster.start(rig.newDirectory()));
        rig.own(Rig.startReplica(other));
        Cdc cdc = rig.own(Cdc.start(rig.cdcOptions(0, ControllerTls.DISABLED).manager(other.manager())));
        one.apply(controller("", cdc.endpoint()), subsystem("a"), zoneOf("db"));
        one.awaitReady(NvmeSubsystem.class, "a", "Applied");
        other.apply(controller("", cdc.endpoint()), subsystem("a"), zoneOf("web"));
        other.awaitReady(NvmeSubsystem.class, "a", "Applied");
        other.awaitReady(Zone.class, "z", "Applied");
        assertThat(discover(nqn("db"), cdc)).containsExactly(nqn("a"));

        try (var web = DiscoveryClient.connect(cdc.endpoint(), TestNode.plain(nqn("web")))) {
            one.named(NvmeSubsystem.class, "a").delete();
            one.named(DiscoveryController.class, "main").delete();
            eventually(() -> assertThat(discover(nqn("db"), cdc)).isEmpty());
            one.awaitGone(DiscoveryController.class, "main");

            assertThat(web.subsystems()).extracting(DiscoveryEntry::nqn).containsExactly(nqn("a"));
        }
    }
}
