package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.OUT_OF_SERVICE;
import static io.weft.e2e.cluster.Admin.WEFT;
import static io.weft.e2e.cluster.Admin.eventually;
import static io.weft.e2e.cluster.Admin.json;
import static io.weft.e2e.cluster.Admin.selector;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer.OrderAnnotation;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;

/// PostgreSQL under pgbench, through what happens to a cluster in its life. Each step builds on those before it.
/// There are two nodes, or three with `-Dweft.fullCounts=true`. The first has the control plane and the target.
@TestMethodOrder(OrderAnnotation.class)
@ExtendWith(StopAtFirstFailure.class)
@NeedsGoTools
class ProductionIT {
    private static final int NODES = Boolean.getBoolean("weft.fullCounts") ? 3 : 2;
    private static final String VICTIM = "node-2";
    private static final String ON_VICTIM = "--field-selector=spec.nodeName=" + VICTIM;
    private static final String TRIAL = "nvmesubsystem/trial";
    private static final String CDC = "discoverycontroller/weft";

    /// All that a failure may print of a Secret.
    private static final Pattern HOST = Pattern.compile("nqn\\.[\\w.:-]+");

    private static LocalCluster cluster;
    private static Admin admin;
    private static Postgres postgres;

    @BeforeAll
    static void installTheRelease() {
        cluster = new LocalCluster(NODES, Postgres.image(), Release.image());
        admin = new Admin(cluster);
        postgres = new Postgres(admin);
        admin.applyFixture("release-allowances.yaml");
        admin.helm(
                        "install",
                        "weft",
                        Release.path("charts/weft"),
                        "--values=" + Release.path("e2e/cluster/values.yaml"),
                        "--set=image.tag=released,trial.nodeName=node-1,cdc.nodeName=node-1")
                .output();
        postgres.startOn(VICTIM);
    }

    @AfterAll
    static void stopCluster() {
        if (postgres != null) {
            postgres.close();
        }
        if (cluster != null) {
            cluster.close();
        }
    }

    @Test
    @Order(1)
    void anUpgradeFromTheReleaseRestartsNoWorkload() {
        admin.upgrade("--values=" + Checkout.path("e2e/src/test/resources/cluster/production-values.yaml"));
        admin.awaitWeft();
        postgres.requireUndisturbed();

        admin.kubectl(WEFT, "delete", "pods", selector("holder"));
        admin.kubectl("delete", "clusterrolebinding/release-allowances");
        admin.awaitWeft();

        assertThat(admin.field(".items[*].spec.containers[0].image", WEFT, "pods"))
                .doesNotContain("released");
        postgres.requireUndisturbed();
    }

    @Test
    @Order(2)
    void deletingEveryWeftPodAtOnceLosesNoDevice() {
        admin.kubectl(WEFT, "delete", "pods", "--all");
        admin.awaitWeft();

        postgres.requireUndisturbed();
    }

    /// The registrar of a pod that was deleted by force removes the socket when it ends, whoever's that is by then.
    @Test
    @Order(3)
    void aPluginWhoseRegistrationIsTakenAwayRegistersAgain() {
        String plugin = admin.names(WEFT, "pods", ON_VICTIM, selector("node")).getFirst();
        String socket = "/var/lib/kubelet/plugins_registry/nvmeof.weft.io-reg.sock";

        admin.kubectl(WEFT, "exec", plugin, "--", "rm", socket);

        eventually(() -> admin.kubectl(WEFT, "exec", plugin, "--", "test", "-S", socket));
        eventually(() -> assertThat(admin.field(".spec.drivers[*].name", "csinode", VICTIM))
                .isEqualTo("nvmeof.weft.io"));
    }

    @Test
    @Order(3)
    void theKeysRotateUnderTheDatabase() {
        rotateKeys();

        postgres.requireUndisturbed();
    }

    /// As at a node's shutdown, its Weft pods are told to stop before the workload has gone, and get no successors.
    @Test
    @Order(4)
    void aNodeThatIsGoingAwayServesItsVolumeUntilItIsDrained() {
        admin.kubectl("label", "node", VICTIM, "leaving=yes");
        eventually(() -> assertThat(admin.names(WEFT, "pods", ON_VICTIM, selector("holder")))
                .isEmpty());
        for (String component : List.of("engine", "node")) {
            String pod =
                    admin.names(WEFT, "pods", ON_VICTIM, selector(component)).getFirst();
            eventually(() -> assertThat(admin.kubectl(WEFT, "logs", pod)).contains("told to stop, but serving"));
        }
        postgres.requireUndisturbed();

        admin.kubectl("drain", VICTIM, "--ignore-daemonsets", "--delete-emptydir-data");

        postgres.awaitSuccessor();
        assertThat(postgres.node()).isNotEqualTo(VICTIM);
        postgres.requireWhole();
        assertThat(admin.kubectl("logs", Postgres.POD, "--container=postgres"))
                .contains("database system was shut down");
        eventually(() ->
                assertThat(admin.names(WEFT, "pods", ON_VICTIM)).noneMatch(pod -> pod.matches(".*-(engine|node)-.*")));
    }

    @Test
    @Order(5)
    void aNodeThatIsDeletedWhileItRunsLeavesNothingAndANewMachineTakesItsName() {
        admin.kubectl("label", "node", VICTIM, "leaving-");
        eventually(() -> assertThat(admin.field(".spec.drivers[*].name", "csinode", VICTIM))
                .isEqualTo("nvmeof.weft.io"));
        String nqn = admin.field(".spec.hostNqn", "nvmehost", VICTIM);
        assertThat(tracesOfHosts()).allMatch(trace -> trace.contains(nqn));

        admin.kubectl("delete", "node", VICTIM);

        eventually(() -> assertThat(tracesOfHosts()).noneMatch(trace -> trace.contains(nqn)));
        cluster.machine("stop", VICTIM);
        cluster.machine("start", VICTIM);
        eventually(() -> assertThat(admin.names("nvmehosts")).anyMatch(host -> host.endsWith(VICTIM)));
        admin.awaitWeft();
        eventually(() -> assertThat(admin.secret("weft-subsystem-trial-keys-1", "keys-1")
                        .contains(admin.field(".spec.hostNqn", "nvmehost", VICTIM)))
                .as("the newcomer's key is in a Secret of its own")
                .isTrue());
        rotateKeys();
        assertThat(tracesOfHosts()).noneMatch(trace -> trace.contains(nqn));
        postgres.requireUndisturbed();
        postgres.moveTo(VICTIM);
    }

    @Test
    @Order(6)
    void aDeadNodeStallsNoUpgrade() {
        cluster.machine("cut", VICTIM);
        admin.waitFor("condition=Ready=Unknown", "node", VICTIM);

        admin.upgrade("--set=node.podLabels.upgraded=yes,controller.podLabels.upgraded=yes");

        eventually(() -> {
            assertThat(readyNodesOfUpgraded("node")).hasSize(NODES - 1);
            assertThat(readyNodesOfUpgraded("controller")).isNotEmpty();
        });
    }

    @Test
    @Order(7)
    void theDatabaseLeavesANodeThatIsCutOffAndStaysWholeWhenThatReturns() {
        admin.kubectl("taint", "node", VICTIM, OUT_OF_SERVICE);

        postgres.awaitSuccessor();
        assertThat(postgres.node()).isNotEqualTo(VICTIM);
        postgres.requireWhole();
        admin.applyExample("first-volume.yaml");
        admin.outputOf("writer");

        cluster.machine("heal", VICTIM);
        admin.waitFor("condition=Ready", "node", VICTIM);
        admin.kubectl("taint", "node", VICTIM, OUT_OF_SERVICE + "-");

        eventually(() ->
                assertThat(admin.field(".status.volumesInUse", "node", VICTIM)).isEmpty());
        admin.awaitWeft();
        postgres.requireUndisturbed();
        postgres.amcheck();
    }

    /// Of the old cluster only the target's disk is left, as a storage server's would be.
    @Test
    @Order(8)
    void theDatabaseOpensWholeInAClusterThatIsRestoredFromItsObjects() throws IOException {
        var backup = Backup.of(admin);
        String key = admin.secret("weft-trial-psk", "psk");
        String arguments = operatorArguments();
        Path disk = cluster.onFirstNode("weft/target");
        Path saved = Files.createTempDirectory(Path.of("/var/tmp"), "weft-target");
        Files.move(disk, saved, StandardCopyOption.REPLACE_EXISTING);
        try {
            cluster.close();
            cluster = new LocalCluster(2, Postgres.image());
            admin = new Admin(cluster);
            Files.move(
                    saved, Files.createDirectories(cluster.onFirstNode("weft")).resolve("target"));
        } finally {
            Command.of("rm", "-rf", "--one-file-system", saved).output();
        }

        backup.restoreTo(admin);

        postgres.awaitIn(admin);
        postgres.requireWhole();
        postgres.amcheck();
        assertThat(admin.secret("weft-trial-psk", "psk").equals(key))
                .as("the key is the same")
                .isTrue();
        admin.applyExample("reader.yaml");
        assertThat(admin.outputOf("reader")).isEqualTo("over NVMe/TCP and TLS");
        admin.upgrade("--force-conflicts");
        assertThat(operatorArguments()).isEqualTo(arguments).contains("--hostnqn");
    }

    private static String operatorArguments() {
        return admin.field(".spec.template.spec.containers[0].args", WEFT, "deployment/weft-operator");
    }

    /// Renews the target's key and the CDCs', and waits until the old ones are retired.
    private static void rotateKeys() {
        Map<String, Long> next = Stream.of(TRIAL, CDC)
                .collect(Collectors.toMap(
                        owner -> owner, owner -> 1 + Long.parseLong(admin.field(".status.keys.generation", owner))));
        admin.renewKey("weft-trial-psk");
        admin.renewKey("weft-cdc-psk");
        next.forEach((owner, generation) -> eventually(() -> assertThat(admin.field(".status.keys.accepted", owner))
                .as(admin.field(".status", owner))
                .isEqualTo("[" + generation + "]")));
    }

    /// Every place that names the hosts.
    private static List<String> tracesOfHosts() {
        return List.of(
                        admin.field(".items[*].spec.hostNqn", "nvmehosts"),
                        keysIn("weft-subsystem-trial-keys"),
                        keysIn("weft-cdc-weft-keys"),
                        admin.weft("statefulset/weft-cdc", "zones", "list", "--state-dir=/data", "--output=json")
                                .output())
                .stream()
                .map(text ->
                        HOST.matcher(text).results().map(MatchResult::group).collect(Collectors.joining(" ")))
                .toList();
    }

    /// The lines of a Secret and of those that continue it.
    private static String keysIn(String first) {
        return admin.names(WEFT, "secrets").stream()
                .filter(name -> name.startsWith("secret/" + first))
                .map(name -> name.substring(("secret/" + first).length()))
                .map(suffix -> admin.secret(first + suffix, "keys" + suffix))
                .collect(Collectors.joining());
    }

    private static List<String> readyNodesOfUpgraded(String component) {
        return json(admin.kubectl(WEFT, "get", "pods", selector(component) + ",upgraded", "--output=json"))
                .get("items")
                .valueStream()
                .filter(pod -> pod.at("/status/containerStatuses")
                        .valueStream()
                        .anyMatch(container -> container.get("name").asText().equals(component)
                                && container.get("ready").asBoolean()))
                .map(pod -> pod.at("/spec/nodeName").asText())
                .toList();
    }
}
