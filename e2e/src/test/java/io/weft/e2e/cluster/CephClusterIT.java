package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.WEFT;
import static io.weft.e2e.cluster.Admin.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.OnDemand;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// PostgreSQL on the first node, with Ceph beside it, and the chart's targets on Ceph on the other two.
@OnDemand
@NeedsGoTools
class CephClusterIT {
    private static final String ADDRESS = "203.0.113.8";
    private static final String STANDING_BY = "no longer active";

    /// The database's claim names the trial's class.
    private static final List<String> ON_CEPH = List.of(
            "--set=trial.enabled=false,ceph.enabled=true,ceph.name=trial,ceph.pool=weft,ceph.secretName=weft-ceph",
            "--set=ceph.nodeSelector.targets=here");

    private LocalCluster cluster;
    private Admin admin;
    private Running ceph;
    private Postgres postgres;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        // The cluster has no way out, to fetch it from.
        Command.of(Checkout.path("e2e/ceph/unpack")).timeout(Tools.BUILD_TIME).output();
        cluster = new LocalCluster(3, Postgres.image());
        admin = new Admin(cluster);
        postgres = new Postgres(admin);
        cluster.client("ip", "address", "add", ADDRESS + "/32", "dev", "lo").output();
        ceph = cluster.client(Checkout.path("e2e/ceph/run").toString(), folder, ADDRESS)
                .timeout(Admin.PATIENCE)
                .holdInputOpen()
                .start();
        ceph.awaitLine("ready");

        String configuration = Files.readString(folder.resolve("ceph.conf")).replaceFirst("keyring = .*\n", "");
        admin.kubectl("create", "namespace", "weft");
        admin.kubectl(
                WEFT,
                List.of("create", "secret", "generic", "weft-ceph"),
                "--from-literal=ceph.conf=" + configuration,
                "--from-file=" + folder.resolve("keyring"));
        admin.kubectl("label", "node", "node-2", "node-3", "targets=here");
    }

    @AfterEach
    void stop() {
        try (var _ = cluster;
                var _ = ceph;
                var _ = postgres) {
            // Each is closed, if it was started.
        }
    }

    private void install(Object... options) {
        admin.helm(
                        List.of("install", "weft", Checkout.path("charts/weft")),
                        "--values=" + Checkout.path("e2e/cluster/values.yaml"),
                        "--set=trial.nodeName=node-1,cdc.nodeName=node-1",
                        "--set=operator.nodeSelector.kubernetes\\.io/hostname=node-1",
                        "--set=controller.nodeSelector.kubernetes\\.io/hostname=node-1",
                        options)
                .output();
        admin.awaitWeft();
        postgres.startOn(Cluster.NODE);
    }

    @Test
    void theDatabaseRunsOnWhileTheActiveTargetsNodeIsCutOff() {
        install(ON_CEPH);
        assertThat(nodeOf("weft-ceph-0")).isNotEqualTo(nodeOf("weft-ceph-1"));
        String active = isActive("weft-ceph-0") ? "weft-ceph-0" : "weft-ceph-1";
        String node = nodeOf(active);

        cluster.machine("cut", node);
        postgres.requireUndisturbed();
        admin.applyExample("first-volume.yaml");
        admin.volumeOf("first");

        cluster.machine("heal", node);
        eventually(() -> assertThat(admin.kubectl(WEFT, "logs", active)).contains(STANDING_BY));
        postgres.requireUndisturbed();
        postgres.amcheck();
    }

    /// The steps of docs/ceph.md.
    @Test
    void theTrialMovesIntoCephUnderTheDatabase() throws IOException {
        install();

        admin.kubectl(WEFT, "scale", "statefulset", "weft-target", "--replicas=0");
        admin.waitFor("delete", WEFT, "pod/weft-target-0");
        admin.apply(Files.readString(Checkout.path("docs/ceph.md"))
                .replaceFirst("(?s).*```yaml\n(apiVersion: v1\nkind: Pod.*?)```.*", "$1")
                .replace("NODE-OF-THE-TRIAL", Cluster.NODE)
                .replace("WEFT-IMAGE", "localhost/weft:dev"));
        admin.waitFor("jsonpath={.status.phase}=Succeeded", WEFT, "pod/copy-target");
        admin.upgrade(ON_CEPH);
        admin.awaitWeft();

        postgres.requireUndisturbed();
        postgres.amcheck();
    }

    private String nodeOf(String pod) {
        return admin.field(".spec.nodeName", WEFT, "pod", pod);
    }

    private boolean isActive(String pod) {
        String log = admin.kubectl(WEFT, "logs", pod);
        return log.lastIndexOf("active for") > log.lastIndexOf(STANDING_BY);
    }
}
