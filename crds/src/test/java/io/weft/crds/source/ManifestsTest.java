package io.weft.crds.source;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.Tls;
import io.weft.crds.Zone;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ManifestsTest {
    private static final Path EXAMPLES = Path.of("../examples");
    private static final String KEY = "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:";

    @TempDir
    Path folder;

    private static String zone(String name) {
        return """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: Zone
                metadata: {name: %s}
                spec: {discoveryController: main}
                """.formatted(name);
    }

    @Test
    void readsTheExamples() {
        Manifests examples = Manifests.read(EXAMPLES);

        NvmeSubsystem array = examples.get(NvmeSubsystem.class, "array-a").orElseThrow();
        assertThat(array.ports()).containsExactly(Port.of(Endpoint.tcp("127.0.0.1", 4420), 1));
        assertThat(array.tls().secretName()).contains("array-a-psk");
        assertThat(examples.get(DiscoveryController.class, "main")
                        .orElseThrow()
                        .tls()
                        .mode())
                .isEqualTo(Tls.Mode.REQUIRED);
        assertThat(examples.list(NvmeHost.class)).extracting(NvmeHost::name).containsExactly("db-1", "web-1");
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void aFileSavedOnWindowsReadsTheSame(String encoding) throws IOException {
        String clean = Files.readString(EXAMPLES.resolve("fabric.yaml"));
        String saved = ("\ufeff---\n---\n" + clean + "---\n# the end").replace("\n", "\r\n");
        Files.writeString(folder.resolve("FABRIC.YML"), saved, Charset.forName(encoding));

        assertThat(Manifests.read(folder).list(Zone.class).getFirst().getSpec())
                .isEqualTo(Manifests.parse(clean, "clean")
                        .list(Zone.class)
                        .getFirst()
                        .getSpec());
    }

    @Test
    void ignoresOtherKindsAndOtherFiles() throws IOException {
        Files.writeString(
                folder.resolve("a.yaml"), "{apiVersion: dns.example.com/v1, kind: Zone, spec: 1}\n---\n" + zone("a"));
        Files.writeString(folder.resolve(".a.yaml"), zone("a"));
        Files.writeString(folder.resolve("a.yaml~"), zone("a"));

        assertThat(Manifests.read(folder).list(Zone.class))
                .extracting(Zone::name)
                .containsExactly("a");
    }

    @Test
    void readsWhatKubectlExportsAndYamlMerges() {
        Manifests list = Manifests.parse("""
                apiVersion: v1
                kind: List
                items:
                  - &first
                    apiVersion: nvmeof.weft.io/v1alpha1
                    kind: Zone
                    metadata: {name: a, generation: 3, resourceVersion: "7", creationTimestamp: 2026-01-01T00:00:00Z}
                    spec: {discoveryController: main}
                    status: {hosts: 1, subsystems: 0}
                  - {<<: *first, metadata: {name: b}}
                """, "list");

        assertThat(list.list(Zone.class)).extracting(Zone::name).containsExactly("a", "b");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            ports:            | prots:          | document 2 (NvmeSubsystem 'array-a'): spec.prots: unknown field
            port: 4420        | port: 70000     | document 2 (NvmeSubsystem 'array-a'): spec.ports[0].port: must be at most 65535
            port: 4420        | port: '4420'    | spec.ports[0].port: must be a whole number
            port: 4420        | port: 44.2      | spec.ports[0].port: must be a whole number
            port: 4420        | port: 99999999999 | spec.ports[0].port: is out of range
            ", port: 8009"    | ""              | document 1 (DiscoveryController 'main'): spec.endpoints[0].port: is required
            transport: tcp    | transport: fc   | spec.ports[0].transport: must be one of [tcp, rdma]
            127.0.0.1         | 127.0.0.256     | spec.endpoints[0].address: '127.0.0.256' is neither
            {tier: db}        | {tier: 1.10}    | spec.hosts[0].nodeSelector.matchLabels.tier: must be text
            - name: array-a   | "- "            | document 3 (Zone 'databases'): spec.subsystems[0]: is empty
            kind: Zone        | kind: Zones     | kind: must be one of
            v1alpha1          | v2              | apiVersion: 'nvmeof.weft.io/v2' is unknown
            name: databases   | nmae: databases | metadata.name: is required
            mode: Required    | secretRef: {}   | line 24: not valid YAML: found duplicate key secretRef
            """)
    void namesTheFileDocumentAndFieldOfAMistake(String right, String wrong, String message) throws IOException {
        Path file = folder.resolve("fabric.yaml");
        Files.writeString(
                file, Files.readString(EXAMPLES.resolve("fabric.yaml")).replace(right, wrong));

        assertThatThrownBy(() -> Manifests.read(folder))
                .isInstanceOf(BadInputException.class)
                .hasMessageStartingWith(file.toString())
                .hasMessageContaining(message);
    }

    @Test
    void refusesTwoDefinitionsOfOneName() {
        assertThatThrownBy(() -> Manifests.parse(zone("a") + "---\n" + zone("a"), "f"))
                .hasMessage("f, document 2: Zone 'a' is already defined in f, document 1");
    }

    @Test
    void stringDataBecomesData() {
        Manifests read =
                Manifests.parse("{apiVersion: v1, kind: Secret, metadata: {name: s}, stringData: {psk: abc}}", "f");

        assertThat(read.get(Secret.class, "s").orElseThrow().getData()).isEqualTo(Map.of("psk", "YWJj"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "data:\n  psk: '%s'",
                "stringData:\n  psk: %s",
                "stringData: '%s'",
                "data: {a: !!int '%s'}",
                "'%s': 1"
            })
    void anErrorNeverShowsAKey(String body) {
        String yaml = "apiVersion: v1\nkind: Secret\nmetadata: {name: s}\n" + body.formatted(KEY) + "\n";

        assertThatThrownBy(() -> Manifests.parse(yaml, "f"))
                .isInstanceOf(BadInputException.class)
                .satisfies(e -> assertThat(org.assertj.core.util.Throwables.getStackTrace(e))
                        .doesNotContain("VRLbtn"));
    }

    @Test
    void refusesInputPastItsLimits() throws IOException {
        var laughs = new StringBuilder("a0: &a0 [x, x]\n");
        IntStream.range(1, 40).forEach(i -> laughs.append("a%d: &a%d [*a%d, *a%d]\n".formatted(i, i, i - 1, i - 1)));
        Files.writeString(folder.resolve("big.yaml"), "#".repeat(Manifests.MAX_FILE_BYTES + 1));

        assertThatThrownBy(() -> Manifests.parse(laughs.toString(), "f")).hasMessageContaining("expands to more than");
        assertThatThrownBy(() -> Manifests.parse("[".repeat(100_000), "f")).hasMessageContaining("nested deeper");
        assertThatThrownBy(() -> Manifests.read(folder)).hasMessageContaining("larger than the limit");
    }

    @Test
    void aWatchedFolderFollowsItsFilesAndOutlivesAMistake() throws IOException {
        Files.writeString(folder.resolve("a.yaml"), zone("a"));
        try (var watched = new WatchedManifests(folder)) {
            var changes = new AtomicInteger();
            watched.onChange(changes::incrementAndGet);

            Files.writeString(folder.resolve("b.yaml"), "kind: [");
            await().during(Duration.ofMillis(600))
                    .until(() -> watched.list(Zone.class).size() == 1);
            Files.writeString(folder.resolve("b.yaml"), zone("b"));

            await().atMost(Duration.ofSeconds(60))
                    .until(() ->
                            changes.get() > 0 && watched.get(Zone.class, "b").isPresent());
        }
    }
}
