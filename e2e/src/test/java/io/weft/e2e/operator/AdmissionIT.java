package io.weft.e2e.operator;

import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Manifests;
import io.weft.e2e.Checkout;
import io.weft.e2e.NeedsGoTools;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/// The API server and `weft apply` each have their own copy of the rules.
@NeedsGoTools
class AdmissionIT {
    private static final String PORTS = "ports: [{address: 192.0.2.7, port: 4420}], ";

    @RegisterExtension
    final Rig rig = new Rig();

    static Stream<Arguments> mistakes() {
        String endpoint = "{address: 192.0.2.5, port: 8009}";
        return Stream.of(
                arguments(
                        resource("DiscoveryController", "c", "endpoints: [%s, %1$s]".formatted(endpoint)),
                        "lists an endpoint twice"),
                arguments(
                        resource("DiscoveryController", "c", "endpoints: [{address: 'cdc:8009', port: 8009}]"),
                        "spec.endpoints[0].address"),
                arguments(resource("DiscoveryController", "c", "endpoints: []"), "spec.endpoints"),
                arguments(resource("NvmeSubsystem", "a", PORTS + "nqn: 'array a'"), "spec.nqn"),
                arguments(subsystem("a".repeat(64)), "the name must be at most 63 characters long"),
                arguments(subsystem("a", ""), "give either ports or discovery"),
                arguments(subsystem("a", PORTS + "discovery: " + endpoint), "give either ports or discovery"),
                arguments(subsystem("a", "ports: [%s, %1$s]".formatted(endpoint)), "lists a port twice"),
                arguments(subsystem("a", "ports: [{address: 192.0.2.256, port: 4420}]"), "spec.ports[0].address"),
                arguments(subsystem("a", "ports: [{address: 192.0.2.7, port: 70000}]"), "65535"),
                arguments(
                        subsystem("a", PORTS + "tls: {mode: Required}"),
                        "secretRef is required unless mode is Disabled"),
                arguments(subsystem("a", PORTS + "tls: {mode: Optional}"), "Permitted"),
                arguments(subsystem("a", PORTS + "tls: {secretRef: {name: s}, rotateEvery: 30d}"), "such as 720h"),
                arguments(subsystem("a", PORTS + "tls: {secretRef: {name: s}, rotateEvery: 0s}"), "such as 720h"),
                arguments(
                        subsystem("a", PORTS + "tls: {secretRef: {name: s}, derivation: spdk}"),
                        "must be spec, libnvme or"),
                arguments(
                        subsystem(
                                "a",
                                PORTS
                                        + "tls: {secretRef: {name: s}}, dhchap: {secretRef: {name: s}, concatenate: true}"),
                        "makes its own TLS keys"),
                arguments(zone("z", "{}", ""), "give one of name, nqn, nodeSelector, alias and address"),
                arguments(zone("z", "{name: db, alias: all}", ""), "give only one of"),
                arguments(zone("z", "{address: db.example.com}", ""), "must be an IP address"),
                arguments(zone("z", "", "{name: a, port: 4420}"), "port needs an address"),
                arguments(zone("z", "", "{name: a, addressFamily: IPv4}"), "addressFamily needs a portId"),
                arguments(zone("z", "", "{name: a, protocol: udp}"), "protocol needs an address"),
                arguments(zone("z", "", "{alias: all, portId: 1}"), "an alias cannot be narrowed"),
                arguments(zone("z", "", "{address: 192.0.2.7, portId: 1}"), "portId with an address also needs"),
                arguments(zone("z", "", "{nodeSelector: {}}"), "a nodeSelector selects hosts"),
                arguments(
                        resource("ZoneAlias", "all", "hosts: [{alias: other}]"), "an alias cannot hold another alias"));
    }

    @ParameterizedTest(name = "{1}")
    @MethodSource("mistakes")
    void aMistakeIsRefusedPlainlyInAClusterAndInFiles(String manifest, String message) {
        assertThatThrownBy(() -> rig.cluster().apply(manifest))
                .isInstanceOfSatisfying(
                        KubernetesClientException.class,
                        refusal -> assertThat(refusal.getStatus().getMessage()).contains(message));
        assertThatThrownBy(() -> Manifests.parse(manifest, "test.yaml"))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(message);
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            0.0.0.0, true
            255.249.199.10, true
            ::, true
            ::1, true
            2001:DB8::, true
            1:2:3:4:5:6:7:8, true
            1:2:3::5:6:7:8, true
            1:2:3:4:5:6:192.0.2.7, true
            64:ff9b::192.0.2.7, true
            192.0.2, false
            192.0.2.07, false
            1:2:3:4:5:6:7, false
            1:2:3:4::5:6:7:8, false
            1:2:3::4:5:6:192.0.2.7, false
            1::2::3, false
            :1::2, false
            12345::, false
            fe80::1%eth0, false
            """)
    void anIpAddressIsToldFromWhatLooksLikeOne(String address, boolean valid) {
        for (String manifest : List.of(
                zone("z", "{address: '" + address + "'}", ""),
                subsystem("a", "ports: [{address: '" + address + "', port: 4420}]"))) {
            Throwable refusal = catchThrowable(
                    () -> rig.cluster().client.resource(manifest).dryRun().create());
            if (valid) {
                assertThat(refusal).isNull();
            } else {
                assertThat(refusal).hasMessageContaining("must be an IP address");
            }
        }
    }

    @Test
    void theNamesThatVolumesAndKeysRestOnCannotChange() {
        rig.cluster().apply(subsystem("a"));
        rig.addNode("db", "");

        assertThatThrownBy(() ->
                        rig.cluster().patch(NvmeSubsystem.class, "a", "{\"spec\": {\"nqn\": \"" + nqn("b") + "\"}}"))
                .hasMessageContaining("cannot change, because volumes are named by it");
        assertThatThrownBy(() ->
                        rig.cluster().patch(NvmeHost.class, "db", "{\"spec\": {\"hostNqn\": \"" + nqn("b") + "\"}}"))
                .hasMessageContaining("cannot change, because keys are derived for it");
    }

    @Test
    void theExamplesInTheManualAreAdmitted() throws IOException {
        var examples = new ArrayList<>(List.of(
                Files.readString(Checkout.path("examples/fabric.yaml")),
                Files.readString(Checkout.path("examples/nodes.yaml"))));
        for (String page : List.of("resources.md", "rotation.md")) {
            Pattern.compile("(?s)```yaml\n(apiVersion.*?)```")
                    .matcher(Files.readString(Checkout.path("docs/" + page)))
                    .results()
                    .forEach(block -> examples.add(block.group(1)));
        }

        String admitted = rig.cluster()
                .api
                .kubectl("create", "--dry-run=server", "--validate=strict", "-f", "-")
                .input(String.join("---\n", examples))
                .output();

        assertThat(admitted).contains("discoverycontroller.", "nvmesubsystem.", "zone.", "zonealias.");
        examples.forEach(example -> Manifests.parse(example, "the manual"));
    }
}
