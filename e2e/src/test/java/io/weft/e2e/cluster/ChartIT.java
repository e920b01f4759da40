package io.weft.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Result;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// What the chart renders without a cluster, as it does in a GitOps pipeline.
@NeedsGoTools
class ChartIT {
    private static final String EVERYTHING = "image.repository=example.com/weft,sidecars.repository=example.com,"
            + "trial.enabled=true,trial.nodeName=a,cdc.nodeName=a,operator.hostNqn=nqn.2026-01.com.example:operator,"
            + "monitoring.serviceMonitor=true,monitoring.alerts=true,monitoring.dashboard=true,monitoring.labels.a=b";

    private static Path helm;

    @BeforeAll
    static void buildHelm() {
        helm = Tools.built("helm");
    }

    @ParameterizedTest
    @CsvSource({
        "image.repository=, set image.repository",
        "sidecars.repository=, set sidecars.repository",
        "trial.nodeName=, set trial.nodeName",
        "operator.hostNqn=, set operator.hostNqn",
        "engine.frontend=nbd, /engine/frontend",
        "kubeletDirectory=var/lib/kubelet, /kubeletDirectory",
        "cdc.replicas=2, set cdc.otherNodeNames[0]",
        "'cdc.replicas=2,cdc.otherNodeNames={a}', has another CDC",
        "image.digest=latest, /image/digest",
        "log.level=trace, /log/level",
        "'agents[0].subsystem=a,agents[0].nodeName=b', /agents/0",
        "'agents[0].subsystem=a,agents[0].nodeName=b,agents[0].spdkSocket=/run/spdk.sock', lvstore",
        "trail.enabled=true, trail"
    })
    void refusesAMistakeByName(String setting, String message) {
        Result result = render(setting);

        assertThat(result.succeeded()).isFalse();
        assertThat(result.err()).contains(message);
    }

    @Test
    void onlyTheNodePluginAndTheEngineHavePrivilege() throws IOException {
        List<JsonNode> containers = objects("image.tag=1-a").stream()
                .map(object -> object.at("/spec/template/spec"))
                .flatMap(pod -> Stream.of("initContainers", "containers")
                        .flatMap(kind -> pod.path(kind).valueStream()))
                .toList();

        assertThat(containers)
                .filteredOn(container -> !container
                        .at("/securityContext/capabilities/drop/0")
                        .asText()
                        .equals("ALL"))
                .extracting(container -> container.get("name").asText())
                .containsExactlyInAnyOrder("node", "engine");
        assertThat(containers)
                .allMatch(container -> container.at("/resources/requests").has("memory"));
    }

    @Test
    void forRdmaTheControllerGetsTheNetworkAndDevicesOfItsNode() throws IOException {
        JsonNode pod = objects("controller.rdma=true").stream()
                .map(object -> object.at("/spec/template/spec"))
                .filter(spec -> spec.at("/containers/0/name").asText().equals("controller"))
                .findAny()
                .orElseThrow();

        assertThat(pod.path("hostNetwork").asBoolean()).isTrue();
        assertThat(pod.at("/containers/0/securityContext/privileged").asBoolean())
                .isTrue();
        assertThat(pod.at("/containers/0/ports/0/containerPort").asInt()).isEqualTo(9843);
    }

    @Test
    void anAgentOnSpdkHasNoPrivilege() throws IOException {
        JsonNode pod = pods(objects(
                        "agents[0].subsystem=b,agents[0].nodeName=y,agents[0].spdkSocket=/run/spdk/rpc,agents[0].lvstore=s"))
                .get("weft-agent-b")
                .get("spec");

        assertThat(pod.at("/containers/0/securityContext/capabilities/drop/0").asText())
                .isEqualTo("ALL");
        assertThat(pod.toString()).contains("\"path\":\"/run/spdk\"", "--spdk=/spdk/rpc", "--lvstore=s");
    }

    @Test
    void theKubeletDirectoryIsSetEverywhere() {
        assertThat(render("kubeletDirectory=/data/kubelet").orFail().out())
                .contains("/data/kubelet/plugins_registry")
                .doesNotContain("/var/lib/kubelet");
    }

    @Test
    void theMonitoringObjectsCarryTheirFilesAndTheGivenLabels() throws IOException {
        List<JsonNode> labelled = objects("image.pullSecrets={one,two}").stream()
                .filter(object -> object.at("/metadata/labels").has("a"))
                .toList();

        assertThat(labelled)
                .extracting(object -> object.get("kind").asText())
                .containsExactly("ConfigMap", "PrometheusRule", "ServiceMonitor");
        assertThat(labelled.get(0).at("/data/weft.json").asText()).isEqualTo(chartFile("files/dashboard.json"));
        assertThat(labelled.get(1).get("spec")).isEqualTo(new YAMLMapper().readTree(chartFile("files/alerts.yaml")));
    }

    @Test
    void onOpenShiftEveryWorkloadHasAnAccountThatMayRunIt() throws IOException {
        List<JsonNode> objects =
                objects("cdc.replicas=2,cdc.otherNodeNames={b}", "--api-versions=security.openshift.io/v1");
        Map<String, String> constraints = ofKind(objects, "RoleBinding")
                .filter(binding -> binding.at("/roleRef/name").asText().startsWith("system:openshift:scc:"))
                .collect(Collectors.toMap(
                        binding -> binding.at("/subjects/0/name").asText(),
                        binding -> binding.at("/roleRef/name").asText()));

        assertThat(pods(objects)).hasSize(9).allSatisfy((name, pod) -> {
            String account = pod.at("/spec/serviceAccountName").asText();
            boolean usesTheNode = !pod.findValues("hostPath").isEmpty();
            assertThat(ofKind(objects, "ServiceAccount").map(ChartIT::nameOf)).contains(account);
            assertThat(constraints.get(account)).as(name).endsWith(usesTheNode ? ":privileged" : ":nonroot-v2");
        });
        assertThat(ofKind(objects, "CSIDriver"))
                .singleElement()
                .matches(driver -> driver.at("/spec/seLinuxMount").asBoolean());
        assertThat(pods(objects).get("weft-node").findValuesAsText("mountPath"))
                .contains("/etc/selinux", "/sys/fs/selinux");
    }

    @Test
    void whatOnlySomePlatformsNeedIsLeftOutOnOthers() {
        assertThat(render("image.tag=1-a").orFail().out())
                .doesNotContain(
                        "openshift:scc", "/etc/selinux", "ResourceQuota", "NetworkPolicy", "PodDisruptionBudget");
        assertThat(render("image.tag=1-a", "--kube-version=1.33.1-gke.100")
                        .orFail()
                        .out())
                .contains("kind: ResourceQuota");
    }

    @Test
    void theUsersSettingsReachEveryPodButCannotChangeItsSelector() throws IOException {
        String digest = "sha256:" + "0a".repeat(32);
        Map<String, JsonNode> pods = pods(
                objects("podLabels.team=storage,podLabels.app\\.kubernetes\\.io/component=mine,podAnnotations.a=all,"
                        + "engine.podAnnotations.a=engine,engine.priorityClassName=high,log.level=debug,"
                        + "extraEnv[0].name=WEFT_JAVA_OPTS,extraEnv[0].value=-Xss1m,image.digest=" + digest));

        assertThat(pods).hasSize(8).allSatisfy((name, pod) -> {
            JsonNode container = pod.at("/spec/containers/0");
            assertThat(pod.at("/metadata/labels/team").asText()).isEqualTo("storage");
            assertThat(pod.at("/metadata/annotations/a").asText())
                    .isEqualTo(name.equals("weft-engine") ? "engine" : "all");
            assertThat(container.get("image").asText()).endsWith("@" + digest);
            assertThat(container.get("env").findValuesAsText("name")).doesNotHaveDuplicates();
            assertThat(container.get("env").findValuesAsText("value")).contains("-Xss1m", "debug");
        });
        assertThat(pods.get("weft-engine")
                        .at("/metadata/labels/app.kubernetes.io~1component")
                        .asText())
                .isEqualTo("engine");
        assertThat(pods.get("weft-engine").at("/spec/priorityClassName").asText())
                .isEqualTo("high");
    }

    @Test
    void groupSnapshotsAreSetUpOnlyWhereTheClusterHasTheirApi() throws IOException {
        String snapshots = "--api-versions=snapshot.storage.k8s.io/v1";
        List<JsonNode> objects = objects("image.tag=1-a", snapshots, "--api-versions=groupsnapshot.storage.k8s.io/v1");

        assertThat(ofKind(objects, "VolumeGroupSnapshotClass").map(ChartIT::nameOf))
                .containsExactly("weft-trial");
        assertThat(ofKind(objects, "ClusterRole").map(JsonNode::toString))
                .anyMatch(role -> role.contains("volumegroupsnapshotcontents/status"));
        assertThat(pods(objects)
                        .get("weft-controller")
                        .at("/spec/containers/3/args")
                        .valueStream()
                        .map(JsonNode::asText))
                .contains("--feature-gates=CSIVolumeGroupSnapshot=true");
        assertThat(render("image.tag=1-a", snapshots).orFail().out())
                .contains("kind: VolumeSnapshotClass")
                .doesNotContainIgnoringCase("GroupSnapshot");
    }

    @Test
    void standbysKeepApartAndHaveADisruptionBudget() throws IOException {
        List<JsonNode> objects = objects("operator.replicas=2,controller.replicas=2");

        assertThat(ofKind(objects, "PodDisruptionBudget").map(ChartIT::nameOf))
                .containsExactlyInAnyOrder("weft-operator", "weft-controller");
        assertThat(ofKind(objects, "Deployment")).hasSize(2).allSatisfy(deployment -> {
            assertThat(deployment.at("/spec/replicas").asInt()).isEqualTo(2);
            assertThat(deployment.findValue("podAntiAffinity").findValue("labelSelector"))
                    .isEqualTo(deployment.at("/spec/selector"));
        });
    }

    @Test
    void forAutoscalersCapacityIsOptionalAndTheNodesPodsAreNotEvicted() throws IOException {
        List<JsonNode> objects = objects("controller.capacityTracking=false");

        assertThat(objects.toString()).contains("\"storageCapacity\":false").doesNotContain("--enable-capacity");
        assertThat(ofKind(objects, "DaemonSet"))
                .hasSize(3)
                .allSatisfy(
                        set -> assertThat(set.findValuesAsText("cluster-autoscaler.kubernetes.io/enable-ds-eviction"))
                                .containsExactly("false"));
    }

    /// `helm upgrade --reuse-values` takes even the defaults from the release that is installed.
    @Test
    void theFirstReleasesValuesAloneRenderTheSame(@TempDir Path chart) throws IOException {
        Command.of("cp", "--recursive", "--no-target-directory", Checkout.path("charts/weft"), chart)
                .output();
        Files.writeString(
                chart.resolve("values.yaml"),
                Command.of("git", "show", Release.COMMIT + ":charts/weft/values.yaml")
                        .directory(Checkout.path(""))
                        .output());

        String defaultWriteLog = "engine.writeLog=64Mi";
        assertThat(render(chart, defaultWriteLog).orFail().out())
                .isEqualTo(render(defaultWriteLog).out());
    }

    @Test
    void theManualNamesEveryValue() throws IOException {
        String manual = Files.readString(Checkout.path("docs/chart.md"));

        assertThat(leaves("", new YAMLMapper().readTree(chartFile("values.yaml"))))
                .isNotEmpty()
                .allSatisfy(value -> assertThat(manual).contains("`" + value + "`"));
    }

    private static Stream<String> leaves(String path, JsonNode value) {
        if (!value.isObject() || value.isEmpty() || path.endsWith(".resources")) {
            return Stream.of(path.substring(1));
        }
        return value.propertyStream().flatMap(field -> leaves(path + "." + field.getKey(), field.getValue()));
    }

    private static String chartFile(String name) throws IOException {
        return Files.readString(Checkout.path("charts/weft/" + name));
    }

    private static Stream<JsonNode> ofKind(List<JsonNode> objects, String kind) {
        return objects.stream().filter(object -> object.path("kind").asText().equals(kind));
    }

    private static String nameOf(JsonNode object) {
        return object.at("/metadata/name").asText();
    }

    /// The pod templates, by the names of their workloads.
    private static Map<String, JsonNode> pods(List<JsonNode> objects) {
        return objects.stream()
                .filter(object -> object.path("spec").has("template"))
                .collect(Collectors.toMap(ChartIT::nameOf, object -> object.at("/spec/template")));
    }

    private static List<JsonNode> objects(String setting, Object... flags) throws IOException {
        return new YAMLMapper()
                .readerFor(JsonNode.class)
                .<JsonNode>readValues(render(setting, flags).orFail().out())
                .readAll();
    }

    private static Result render(String setting, Object... flags) {
        return render(Checkout.path("charts/weft"), setting, flags);
    }

    private static Result render(Path chart, String setting, Object... flags) {
        return Command.of(
                        helm,
                        "template",
                        "weft",
                        chart,
                        "--kube-version=1.30.0",
                        "--set=" + EVERYTHING,
                        "--set=" + setting,
                        flags)
                .run();
    }
}
