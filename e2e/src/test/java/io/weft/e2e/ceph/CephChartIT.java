package io.weft.e2e.ceph;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Result;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// What the chart renders for targets on Ceph.
@NeedsGoTools
class CephChartIT {
    private static final String CEPH = "ceph.enabled=true,ceph.pool=weft/a,ceph.secretName=mine";

    @Test
    void eachReplicaHasAPortOfTheSubsystemAndKeepsApart() throws IOException {
        Map<String, JsonNode> objects = objects(CEPH + ",ceph.replicas=3");

        JsonNode ports = objects.get("NvmeSubsystem ceph").at("/spec/ports");
        assertThat(ports.findValuesAsText("portId")).containsExactly("1", "2", "3");
        assertThat(ports.findValuesAsText("address").stream()
                        .map(address -> objects.get("Service " + address.replaceFirst("\\..*", "")))
                        .map(service -> service.at("/spec/selector/statefulset.kubernetes.io~1pod-name")
                                .asText()))
                .containsExactly("weft-ceph-0", "weft-ceph-1", "weft-ceph-2");
        JsonNode targets = objects.get("StatefulSet weft-ceph");
        assertThat(targets.findValue("podAntiAffinity").findValue("labelSelector"))
                .isEqualTo(targets.at("/spec/selector"));
        assertThat(targets.findValues("hostPath")).isEmpty();
        assertThat(targets.findValue("args").toString()).contains("--ceph-pool=weft/a");
        assertThat(objects)
                .containsKeys(
                        "PodDisruptionBudget weft-ceph",
                        "DiscoveryController weft",
                        "StorageClass weft-ceph",
                        "VolumeSnapshotClass weft-ceph");
    }

    @Test
    void underTheTrialsNameOnlyThePortsOfItsResourcesChange() throws IOException {
        Map<String, JsonNode> trial = objects("trial.enabled=true,trial.nodeName=a");
        Map<String, JsonNode> moved = objects(CEPH + ",ceph.name=trial");

        for (String place : List.of(
                "NvmeSubsystem trial:/spec/nqn",
                "NvmeSubsystem trial:/spec/tls",
                "Zone trial:/spec",
                "StorageClass weft-trial:/parameters")) {
            String[] parts = place.split(":", -1);
            assertThat(moved.get(parts[0]).requiredAt(parts[1]))
                    .isEqualTo(trial.get(parts[0]).at(parts[1]));
        }
    }

    @ParameterizedTest
    @CsvSource({"auto, true", "true, true", "false, false"})
    void anInstallGivesBothSubsystemsAccessControlUnlessToldNotTo(String setting, boolean wanted) throws IOException {
        Map<String, JsonNode> objects = objects(CEPH + ",trial.enabled=true,trial.nodeName=a,accessControl=" + setting);

        assertThat(List.of("trial", "ceph"))
                .map(name -> objects.get("NvmeSubsystem " + name)
                        .requiredAt("/spec/accessControl")
                        .booleanValue())
                .containsOnly(wanted);
    }

    @ParameterizedTest
    @CsvSource({
        "ceph.pool=, set ceph.pool",
        "ceph.pool=a/b/c, /ceph/pool",
        "ceph.secretName=, set ceph.secretName",
        "'ceph.name=trial,trial.enabled=true,trial.nodeName=a', set trial.enabled=false"
    })
    void refusesAMistakeByName(String setting, String message) {
        assertThat(render(CEPH + "," + setting).err()).contains(message);
    }

    private static Map<String, JsonNode> objects(String settings) throws IOException {
        return new YAMLMapper()
                        .readerFor(JsonNode.class)
                        .<JsonNode>readValues(render(settings).orFail().out())
                        .readAll()
                        .stream()
                        .filter(object -> object.has("kind"))
                        .collect(Collectors.toMap(
                                object -> object.get("kind").asText() + " "
                                        + object.at("/metadata/name").asText(),
                                object -> object));
    }

    private static Result render(String settings) {
        return Command.of(
                        Tools.built("helm"),
                        List.of("template", "weft", Checkout.path("charts/weft"), "--kube-version=1.30.0"),
                        "--api-versions=snapshot.storage.k8s.io/v1",
                        "--set=image.repository=example.com/weft,sidecars.repository=example.com,cdc.nodeName=a",
                        "--set=operator.hostNqn=nqn.2026-01.com.example:operator",
                        "--set=" + settings)
                .run();
    }
}
