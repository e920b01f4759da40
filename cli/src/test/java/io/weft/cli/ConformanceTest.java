package io.weft.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ConformanceTest {
    private static final Path ROOT = Path.of("..");
    private static final Pattern REFERENCE = Pattern.compile("`(\\w+(?:Test|IT))(?:#(\\w+))?`");

    @Test
    void everyTestThatThePageNamesExists() throws IOException {
        Map<String, String> sources = testSources();
        List<MatchResult> references = REFERENCE
                .matcher(Files.readString(ROOT.resolve("docs/conformance.md")))
                .results()
                .toList();

        assertThat(references).isNotEmpty();
        assertThat(references.stream()
                        .filter(reference -> !exists(reference, sources))
                        .map(MatchResult::group))
                .as("names in docs/conformance.md that are no test")
                .isEmpty();
    }

    private static boolean exists(MatchResult reference, Map<String, String> sources) {
        String method = Objects.requireNonNullElse(reference.group(2), "\\w+");
        return Pattern.compile(
                        "@(?:Test|ParameterizedTest|Property|Example)\\b(?:(?!void )[\\s\\S])*+void " + method + "\\(")
                .matcher(sources.getOrDefault(reference.group(1) + ".java", ""))
                .find();
    }

    /// By file name. Classes of one name in different packages count as one.
    private static Map<String, String> testSources() throws IOException {
        var sources = new HashMap<String, String>();
        for (String module : List.of("nvme", "fabric", "cli", "e2e")) {
            try (Stream<Path> files = Files.walk(ROOT.resolve(module).resolve("src/test/java"))) {
                for (Path file : files.filter(Files::isRegularFile).toList()) {
                    sources.merge(file.getFileName().toString(), Files.readString(file), String::concat);
                }
            }
        }
        return sources;
    }
}
