package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.WEFT;
import static io.weft.e2e.cluster.Admin.eventually;
import static io.weft.e2e.cluster.Admin.json;
import static io.weft.e2e.cluster.Admin.selector;
import static io.weft.e2e.cluster.Cluster.NODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Result;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer.OrderAnnotation;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// The life of one installation, from `helm install` to `helm uninstall`. Each step builds on those before it.
@TestMethodOrder(OrderAnnotation.class)
@ExtendWith(StopAtFirstFailure.class)
@NeedsGoTools
class ClusterIT {
    private static final String OPERATOR = "deployment/weft-operator";
    private static final String PLUGIN = "daemonset/weft-node";
    private static final String CDC = "statefulset/weft-cdc";
    private static final String TARGET = "statefulset/weft-target";

    private static Admin admin;
    private static Verifier verifier;

    @BeforeAll
    static void startCluster() throws IOException {
        admin = new Admin(Cluster.start());
        verifier = new Verifier(admin);
    }

    @AfterAll
    static void stopCluster() {
        if (admin != null) {
            admin.cluster().close();
        }
    }

    @Test
    @Order(1)
    void afterOneHelmInstallAPodWritesAndAnotherReads() {
        admin.kubectl("label", "node", NODE, "tier=db");
        admin.helm(
                        "install",
                        "weft",
                        Checkout.path("charts/weft"),
                        "--create-namespace",
                        "--wait",
                        "--values=" + Checkout.path("e2e/cluster/values.yaml"),
                        "--set=trial.zonedNodes.tier=db")
                .output();

        admin.applyExample("first-volume.yaml");
        // Before any other, so that it is namespace 1.
        admin.volumeOf("first");
        admin.applyExample("raw-block.yaml");
        admin.applyExample("ephemeral.yaml");
        admin.outputOf("writer");
        awaitDetached("first");

        admin.applyExample("reader.yaml");
        assertThat(admin.outputOf("reader")).isEqualTo("over NVMe/TCP and TLS");
    }

    @Test
    @Order(2)
    void aRawBlockVolumeReturnsWhatWasWritten() {
        assertThat(admin.outputOf("raw")).isEqualTo(Long.toString(64 << 20));
    }

    @Test
    @Order(2)
    void anEphemeralVolumeBelongsToTheFsGroupAndGoesWithItsPodOnceDetached() {
        String volume = admin.volumeOf("ephemeral-scratch");
        admin.apply("""
                apiVersion: storage.k8s.io/v1
                kind: VolumeAttachment
                metadata: {name: lingering}
                spec: {attacher: nvmeof.weft.io, nodeName: slow, source: {persistentVolumeName: %s}}
                """.formatted(volume));

        assertThat(admin.outputOf("ephemeral")).isEqualTo("1000:2000");

        eventually(() -> assertThat(admin.eventsOf(volume)).contains("is still attached to slow"));
        admin.kubectl("delete", "volumeattachment/lingering");
        eventually(() -> assertThat(admin.names("pv,nvmevolumes")).noneMatch(name -> name.endsWith(volume)));
    }

    @Test
    @Order(2)
    void theSchedulerHoldsAPodWhoseVolumeWouldNotFit() {
        admin.apply("""
                apiVersion: v1
                kind: PersistentVolumeClaim
                metadata: {name: greedy}
                spec: {storageClassName: weft-trial, accessModes: [ReadWriteOnce], resources: {requests: {storage: 21Gi}}}
                """);
        admin.apply("""
                apiVersion: v1
                kind: Pod
                metadata: {name: greedy}
                spec:
                  containers: [{name: idle, image: "debian:trixie-slim"}]
                  volumes: [{name: data, persistentVolumeClaim: {claimName: greedy}}]
                """);

        // Not its Events, where a second refusal in quick succession keeps the words of the first.
        eventually(() -> assertThat(admin.field(".status.conditions[*].message", "pod", "greedy"))
                .contains("did not have enough free storage"));
        admin.kubectl("delete", "pod/greedy", "pvc/greedy");
    }

    /// The spy's copy of the kubelet's folder, made while the volume was mounted, gets none of the later unmounts.
    @Test
    @Order(2)
    void aPodIsToldWhenItsFilesystemStopsAndTheVolumeLeavesForARepairThoughAnotherPodCopiedItsMount()
            throws IOException {
        admin.applyFixture("patient.yaml");
        admin.waitFor("condition=Ready", "pod", "patient");
        admin.applyFixture("spy.yaml");
        admin.waitFor("condition=Ready", "pod", "spy");

        admin.exec("patient", "xfs_io", "-x", "-c", "shutdown -f", "/data");

        eventually(() -> assertThat(admin.eventsOf("patient")).contains("its xfs filesystem has shut down"));
        admin.kubectl("delete", "pod", "patient");
        awaitDetached("patient");
        String handle = admin.field(".spec.csi.volumeHandle", "pv", admin.volumeOf("patient"));
        admin.apply(example("repair.yaml").replace("HANDLE", handle).replace("IMAGE", "localhost/weft:dev"));
        admin.waitFor("condition=Ready", "pod", "repair");
        assertThat(admin.exec("repair", "xfs_db", "-r", "-c", "sb 0", "-c", "print magicnum", "/dev/volume"))
                .contains("0x58465342");
        admin.kubectl("delete", "pod/repair", "pvc/repair", "pv/repair", "pod/spy", "pvc/patient");
    }

    @Test
    @Order(3)
    void aNodeMayWriteOnlyItsOwnHostAndReadsNoSecret() {
        String pod = admin.field(".items[0].metadata.name", WEFT, "pods", selector("node"));
        String token = "--token="
                + admin.kubectl(
                        WEFT, "create", "token", "weft-node", "--bound-object-kind=Pod", "--bound-object-name=" + pod);

        assertThat(annotateHost(token, NODE).err()).isEmpty();
        assertThat(annotateHost(token, "provisioner.nvmeof.weft.io").err()).contains("only the NvmeHost of its own");
        assertThat(annotateHost("--as=system:serviceaccount:weft:weft-controller", NODE)
                        .err())
                .contains("the CSI controller may write only");
        String stranger =
                admin.kubectl("get", "nvmehost", NODE, "--output=yaml").replace("name: " + NODE, "name: node-2");
        assertThat(admin.command(token, "create", "--filename=-")
                        .input(stranger)
                        .run()
                        .err())
                .contains("only the NvmeHost of its own");
        assertThat(admin.command(token, "patch", "nvmehost", NODE, "--subresource=status", "--type=merge", "--patch={}")
                        .run()
                        .err())
                .contains("forbidden");
        assertThat(admin.command(token, WEFT, "get", "secrets").run().err()).contains("forbidden");
    }

    @Test
    @Order(4)
    void aNodeThatLeftTheZoneCannotAttachAndIsToldWhy() throws IOException {
        awaitDetached("first");
        admin.kubectl("label", "node", NODE, "tier-");
        eventually(() ->
                assertThat(admin.field(".status.subsystems", "nvmehost", NODE)).isEmpty());

        // Past the scheduler, which would keep the pod off the node.
        String pinned = example("reader.yaml") + "  nodeName: " + NODE;
        admin.apply(pinned);
        eventually(() -> assertThat(admin.eventsOf("reader")).contains("node-1 is not zoned to NvmeSubsystem trial"));
        Result doctor = admin.weft(OPERATOR, "doctor", "--node", NODE).run();
        assertThat(doctor.status()).isEqualTo(1);
        assertThat(doctor.out())
                .contains("Zone trial holds the subsystem, but its hosts are the nodes labelled with tier=db");

        admin.kubectl("label", "node", NODE, "tier=db");
        assertThat(admin.outputOf("reader")).isEqualTo("over NVMe/TCP and TLS");
    }

    @Test
    @Order(5)
    void statusAndDoctorDescribeAWorkingNode() {
        admin.applyExample("xfs.yaml");
        verifier.start();

        assertThat(admin.weft(OPERATOR, "status").output()).containsPattern("node-1 +Ready +NvmeSubsystem/trial +1 +1");
        JsonNode volumes = volumesOnNode();
        assertThat(volumes.findValuesAsText("connected")).containsExactly("true", "true", "true");
        JsonNode findings = json(admin.weft(PLUGIN, "doctor", "--state-dir=/state", "--output=json")
                .output());
        assertThat(findings.findValuesAsText("detail"))
                .as(findings.toPrettyString())
                .filteredOn("connected with key generation 1"::equals)
                .hasSize(2);
    }

    @Test
    @Order(6)
    void applyingTheSecretRotatesTheKeyUnderARunningPod() {
        String oldKey = key();
        readAsControllerWith(oldKey).orFail();

        String newKey = admin.renewKey("weft-trial-psk");

        eventually(() -> assertThat(admin.field(".status.keys.accepted", "nvmesubsystem", "trial"))
                .isEqualTo("[2]"));
        assertThat(volumesOnNode().findValuesAsText("keyGeneration")).containsExactly("2", "2", "2");
        eventually(() -> assertThat(readAsControllerWith(oldKey).err()).contains("TLS"));
        readAsControllerWith(newKey).orFail();
        verifier.checksEveryBlock();
    }

    @Test
    @Order(7)
    void anUpgradeReplacesEveryPodButTheHolderAndKeepsTheKeys() {
        String key = key();
        List<String> before = podIds();
        String holder = admin.field(".items[0].metadata.uid", WEFT, "pods", selector("holder"));

        // The pull policy is in every pod's template, as the image is.
        admin.upgrade("--set=image.pullPolicy=IfNotPresent");
        admin.awaitWeft();

        eventually(() -> assertThat(podIds()).filteredOn(before::contains).containsExactly(holder));
        assertThat(key().equals(key)).as("the key is the same").isTrue();
        verifier.checksEveryBlock();
    }

    /// The holder goes first, so that the engine's devices then depend on what the new one was handed.
    @ParameterizedTest
    @ValueSource(strings = {"holder", "engine", "node", "target", "cdc", "operator", "controller"})
    @Order(8)
    void aRunningPodOutlivesTheDeletionOf(String component) {
        admin.kubectl(WEFT, "delete", "pod", selector(component));
        eventually(() -> assertThat(admin.field(
                        ".items[*].status.conditions[?(@.type=='Ready')].status", WEFT, "pods", selector(component)))
                .isEqualTo("True"));
        verifier.checksEveryBlock();
    }

    @Test
    @Order(9)
    void aClaimGrowsUnderARunningPod() throws IOException {
        assertThat(mebibytesOf(Verifier.POD, "/database")).isLessThan(512);

        admin.apply(example("xfs.yaml").replace("512Mi", "1Gi"));

        admin.waitFor("jsonpath={.status.capacity.storage}=1Gi", "pvc", "database");
        assertThat(mebibytesOf(Verifier.POD, "/database")).isBetween(900L, 1024L);
        verifier.checksEveryBlock();
    }

    @Test
    @Order(10)
    void aSnapshotRestoresAndACloneMountsBesideTheirSource() {
        writeDay("monday");
        admin.applyExample("snapshot.yaml");
        admin.waitFor("jsonpath={.status.readyToUse}=true", "volumesnapshot", "monday");
        writeDay("tuesday");

        admin.applyExample("copies.yaml");
        admin.applyFixture("copies.yaml");
        admin.waitFor("condition=Ready", "pod", "copies");
        writeDay("wednesday");

        assertThat(admin.exec("copies", "cat", "/restored/day", "/clone/day")).isEqualTo("monday\ntuesday");
        assertThat(mebibytesOf("copies", "/restored")).isBetween(1900L, 2048L);
        verifier.checksEveryBlock();
    }

    @Test
    @Order(11)
    void aPodUsesLinuxNvmetOverTlsWithTheKeysThatTheOperatorExports(@TempDir Path directory) throws IOException {
        assumeTrue(admin.cluster() instanceof LocalCluster, "the guest cannot join the network of k3s");
        try (var server = new StorageServer((LocalCluster) admin.cluster(), directory)) {
            admin.applyExample("nvmet.yaml");
            admin.waitFor("condition=Ready", "nvmesubsystem/nvmet");
            Result keyless = admin.weft(PLUGIN, "doctor", "--state-dir=/state", "--subsystem=nvmet")
                    .run();
            assertThat(keyless.out()).contains("the server must hold the keys in Secret weft-subsystem-nvmet-keys");

            server.admit(admin.secret("weft-subsystem-nvmet-keys", "keys"));
            String pooled =
                    example("raw-block.yaml").replace("weft-trial", "nvmet").replace("raw", "pooled");
            admin.apply(pooled);

            assertThat(admin.outputOf("pooled")).isEqualTo(Long.toString(64 << 20));
            admin.kubectl("delete", "pvc/pooled", "nvmesubsystem/nvmet", "storageclass/nvmet");
        }
    }

    @Test
    @Order(12)
    void everyMetricOfTheDashboardAndTheAlertsExists() throws IOException {
        String scraped = admin.field(
                        "range .items[*]}{.metadata.name}:{.spec.containers[0].ports[0].containerPort}{'\\n'}{end",
                        WEFT,
                        "pods")
                .lines()
                .map(pod -> admin.kubectl("get", "--raw", "/api/v1/namespaces/weft/pods/" + pod + "/proxy/metrics"))
                .collect(Collectors.joining("\n"));

        for (String file : List.of("alerts.yaml", "dashboard.json")) {
            assertThat(metricsIn(Files.readString(Checkout.path("charts/weft/files/" + file))))
                    // This cluster has no agent. AgentScenario looks for those.
                    .filteredOn(metric -> !metric.startsWith("weft_agent_"))
                    .isNotEmpty()
                    .isSubsetOf(metricsIn(scraped.replaceAll("(?m)^#.*", "")));
        }
    }

    @Test
    @Order(13)
    void anUninstallIsRefusedWhileVolumesExist() {
        Result refused = admin.helm("uninstall", "weft").run();

        assertThat(refused.succeeded()).isFalse();
        assertThat(refused.out() + refused.err()).contains("Weft is still needed by PersistentVolume");
        admin.helm("rollback", "weft", 2).output();
        assertThat(json(admin.helm("status", "weft", "--output=json").output())
                        .at("/info/status")
                        .asText())
                .isEqualTo("deployed");
        verifier.checksEveryBlock();
    }

    @Test
    @Order(14)
    void deletingEverythingLeavesNoDeviceNamespaceRegistrationOrZone() {
        List<String> devices = volumesOnNode().findValuesAsText("device").stream()
                .map(device -> "/sys/block/" + device.substring("/dev/".length()))
                .toList();
        List<String> disks = diskNumbers(devices);
        assertThat(disks).hasSize(5);
        assertThat(namespaceFiles()).hasSize(6);
        assertThat(heldByCdc()).contains("nqn.2026-01.io.weft:trial");

        admin.kubectl("delete", "pods,volumesnapshots,pvc", "--all");
        eventually(() ->
                assertThat(admin.names("pv,nvmevolumes,volumeattachments")).isEmpty());
        admin.kubectl("delete", "zone/trial", "nvmesubsystem/trial");

        assertThat(volumesOnNode()).isEmpty();
        assertThat(diskNumbers(devices)).doesNotContainAnyElementsOf(disks);
        assertThat(namespaceFiles()).isEmpty();
        assertThat(heldByCdc()).doesNotContain("nqn.2026-01.io.weft:trial", "\"trial\"");
    }

    @Test
    @Order(15)
    void anUninstallLeavesNothingThatWaitsForTheOperator() {
        admin.helm("uninstall", "weft").output();

        assertThat(admin.names("discoverycontrollers,csidrivers")).isEmpty();
        assertThat(admin.field(".items[*].metadata.finalizers", WEFT, "secrets"))
                .isEmpty();
    }

    private static List<String> podIds() {
        return List.of(admin.field(".items[*].metadata.uid", WEFT, "pods").split(" "));
    }

    private static void awaitDetached(String claim) {
        String volume = admin.volumeOf(claim);
        eventually(() -> assertThat(admin.field(".items[*].spec.source.persistentVolumeName", "volumeattachments"))
                .doesNotContain(volume));
    }

    private static Result annotateHost(String credentials, String name) {
        return admin.command(credentials, "annotate", "--dry-run=server", "nvmehost", name, "a=b")
                .run();
    }

    private static JsonNode volumesOnNode() {
        return json(admin.weft(PLUGIN, "status", "--state-dir=/state", "--output=json")
                .output());
    }

    private static String key() {
        return admin.secret("weft-trial-psk", "psk");
    }

    private static String example(String name) throws IOException {
        return Files.readString(Checkout.path("examples/cluster/" + name));
    }

    /// About one `kubectl exec` in a hundred loses its input, even to a pod without volumes. That one is repeated.
    private static Result readAsControllerWith(String key) {
        Command read = admin.weft(
                        OPERATOR,
                        "perf",
                        "tcp://weft-target:4420/nqn.2026-01.io.weft:trial",
                        "--pattern=read",
                        "--warmup=0",
                        "--seconds=1",
                        "--nsid=1",
                        "--hostnqn=nqn.2026-01.io.weft:provisioner",
                        "--psk-file=/dev/stdin")
                .input(key);
        return await().atMost(Admin.PATIENCE)
                .until(read::run, result -> !result.err().contains("holds no key"));
    }

    private static long mebibytesOf(String pod, String mount) {
        String report = admin.exec(pod, "df", "--block-size=1M", "--output=size", mount);
        return Long.parseLong(report.lines().toList().getLast().strip());
    }

    private static void writeDay(String day) {
        admin.exec(Verifier.POD, "sh", "-c", "echo \"$0\" | dd of=/database/day conv=fsync", day);
    }

    private static List<String> metricsIn(String text) {
        return Pattern.compile("\\bweft_[a-z_]+")
                .matcher(text)
                .results()
                .map(MatchResult::group)
                .distinct()
                .toList();
    }

    /// A loop device gets a new number when it is unbound, and a removed ublk device has none.
    private static List<String> diskNumbers(List<String> devices) {
        List<String> files = devices.stream().map(device -> device + "/diskseq").toList();
        return admin.command(WEFT, "exec", PLUGIN, "--", "cat", files)
                .run()
                .out()
                .lines()
                .toList();
    }

    private static List<String> namespaceFiles() {
        return admin.kubectl(WEFT, "exec", TARGET, "--", "find", "/data/namespaces", "-type", "f")
                .lines()
                .toList();
    }

    private static String heldByCdc() {
        return admin.weft(CDC, "zones", "list", "--state-dir=/data", "--output=json")
                .output();
    }
}
