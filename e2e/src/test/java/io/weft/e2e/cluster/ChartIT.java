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
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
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
                .flatMap(object -> object.at("/spec/template/spec/containers").valueStream())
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

    private static List<JsonNode> objects(String setting) throws IOException {
        return new YAMLMapper()
                .readerFor(JsonNode.class)
                .<JsonNode>readValues(render(setting).orFail().out())
                .readAll();
    }

    private static Result render(String setting) {
        return Command.of(
                        helm,
                        "template",
                        "weft",
                        Checkout.path("charts/weft"),
                        "--kube-version=1.30.0",
                        "--set=" + EVERYTHING,
                        "--set=" + setting)
                .run();
    }
}
