package io.weft.crds;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLGenerator;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.fabric8.crdv2.generator.CRDGenerator;
import io.fabric8.kubernetes.api.model.HasMetadata;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Generates the definitions from the classes. It is a test so that it runs on the project's JDK, whichever one Maven
/// itself runs on. With `-Dweft.writeDefinitions` it updates the committed files.
class DefinitionsTest {
    private static final Path COMMITTED = Path.of("definitions");
    private static final Path CHART = Path.of("../charts/weft/crds");
    private static final String STALE = "%s is stale; run: mvn -pl crds -am test -Dweft.writeDefinitions";
    private static final YAMLMapper YAML = YAMLMapper.builder()
            .enable(YAMLGenerator.Feature.MINIMIZE_QUOTES)
            .disable(YAMLGenerator.Feature.SPLIT_LINES)
            .build();

    private static final Map<String, JsonNode> generated = new TreeMap<>();

    @BeforeAll
    static void generate(@TempDir Path folder) throws IOException {
        for (var kind : WeftResource.KINDS) {
            new CRDGenerator()
                    .inOutputDir(folder.toFile())
                    .customResourceClasses(List.of(kind))
                    .generate();
            String name = HasMetadata.getFullResourceName(kind);
            JsonNode definition = YAML.readTree(folder.resolve(name + "-v1.yml").toFile());
            finish(definition, kind.getAnnotation(JsonClassDescription.class).value());
            generated.put(HasMetadata.getPlural(kind) + ".yaml", definition);
        }
    }

    /// Adds what all kinds share.
    private static void finish(JsonNode definition, String description) {
        definition.withObject("/spec/names").putArray("categories").add("weft");
        ObjectNode version = definition.withObject("/spec/versions/0");
        ArrayNode columns = version.withArray("additionalPrinterColumns");
        addColumn(columns, "Ready", "string", ".status.conditions[?(@.type==\"Ready\")].status");
        addColumn(columns, "Reason", "string", ".status.conditions[?(@.type==\"Ready\")].reason");
        addColumn(columns, "Age", "date", ".metadata.creationTimestamp");

        ObjectNode schema = version.withObject("/schema/openAPIV3Schema").put("description", description);
        schema.putArray("required").add("spec");
        schema.withObject("/properties/spec").put("description", "What is wanted.");
        schema.withObject("/properties/status").put("description", "What was last observed.");
        schema.withObject("/properties/status/properties/conditions")
                .put("x-kubernetes-list-type", "map")
                .putArray("x-kubernetes-list-map-keys")
                .add("type");
        // An annotation on a record component lands on both the field and the accessor, and the generator reads both.
        for (JsonNode rules : schema.findValues("x-kubernetes-validations")) {
            List<JsonNode> distinct = rules.valueStream().distinct().toList();
            ((ArrayNode) rules).removeAll().addAll(distinct);
        }
    }

    private static void addColumn(ArrayNode columns, String name, String type, String path) {
        columns.addObject().put("jsonPath", path).put("name", name).put("type", type);
    }

    @Test
    void theCommittedDefinitionsAndTheChartsCopyAreCurrent() throws IOException {
        for (Path folder : List.of(COMMITTED, CHART)) {
            for (var definition : generated.entrySet()) {
                Path file = folder.resolve(definition.getKey());
                String text = "# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.\n"
                        + YAML.writeValueAsString(definition.getValue());
                if (Boolean.getBoolean("weft.writeDefinitions")) {
                    Files.createDirectories(folder);
                    Files.writeString(file, text);
                }
                assertThat(file).as(STALE, file).hasContent(text);
            }
            assertThat(folder.toFile().list()).containsExactlyInAnyOrderElementsOf(generated.keySet());
        }
    }

    @Test
    void everyFieldHasADescription() {
        generated.forEach(
                (file, definition) -> assertDescribed(file, definition.at("/spec/versions/0/schema/openAPIV3Schema")));
    }

    /// Each of these has passed the validation code of Kubernetes 1.30, the chart's minimum. Check a new one likewise:
    /// an API server refuses a function in new expressions until one release after that which adds it.
    @Test
    void theRulesAndTheAdmissionPolicyCallOnlyFunctionsThatTheOldestKubernetesHas() throws IOException {
        var known = Set.of(
                "all", "duration", "endsWith", "exists_one", "filter", "has", "hasValue", "matches", "orValue", "size");
        var expressions = new ArrayList<String>();
        generated.values().forEach(definition -> expressions.addAll(definition.findValuesAsText("rule")));
        String policy = Files.readString(CHART.resolveSibling("templates/admission.yaml"));
        expressions.addAll(YAML.readTree(policy.replaceAll("\\{\\{.*?}}", "")).findValuesAsText("expression"));

        Pattern call = Pattern.compile("(\\w+)\\(");
        assertThat(expressions.stream()
                        .flatMap(text ->
                                call.matcher(text.replaceAll("'[^']*'", "")).results())
                        .map(match -> match.group(1))
                        .collect(Collectors.toSet()))
                .isEqualTo(known);
    }

    private static void assertDescribed(String path, JsonNode schema) {
        assertThat(schema.path("description").asText()).as(path).isNotBlank();
        JsonNode fields = (schema.has("items") ? schema.path("items") : schema).path("properties");
        fields.forEachEntry((name, field) -> assertDescribed(path + "." + name, field));
    }
}
