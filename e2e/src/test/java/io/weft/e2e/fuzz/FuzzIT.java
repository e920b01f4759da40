package io.weft.e2e.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.nvme.tcp.PduFuzzer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/// Runs each target under Jazzer: briefly, unless `-Dweft.fuzz.seconds` asks for more. An input that breaks a parser
/// is left in `e2e/target/fuzz`; once the parser is fixed, it belongs in that parser's own tests.
class FuzzIT {
    private static final int SECONDS = Integer.getInteger("weft.fuzz.seconds", 3);
    private static final Pattern EXECUTIONS = Pattern.compile("Done (\\d+) runs");

    @Test
    void pdus() throws IOException {
        fuzz(PduFuzzer.class, PduFuzzer.seeds());
    }

    @Test
    void structures() throws IOException {
        fuzz(StructureFuzzer.class, StructureFuzzer.seeds());
    }

    @Test
    void zoning() throws IOException {
        fuzz(ZoningFuzzer.class, ZoningFuzzer.seeds());
    }

    @Test
    void keysAndAddresses() throws IOException {
        fuzz(TextFuzzer.class, TextFuzzer.seeds());
    }

    @Test
    void manifests() throws IOException {
        fuzz(ManifestFuzzer.class, ManifestFuzzer.seeds());
    }

    private static void fuzz(Class<?> target, List<byte[]> seeds) throws IOException {
        Path directory = Checkout.path("e2e/target/fuzz").resolve(target.getSimpleName());
        Path corpus = Files.createDirectories(directory.resolve("corpus"));
        for (int i = 0; i < seeds.size(); i++) {
            Files.write(corpus.resolve("seed-" + i), seeds.get(i));
        }
        Result result = Command.of(
                        Path.of(System.getProperty("java.home"), "bin", "java"),
                        "--enable-native-access=ALL-UNNAMED",
                        "-XX:+UseSerialGC",
                        "-Xmx512m",
                        "-cp",
                        System.getProperty("java.class.path"),
                        "com.code_intelligence.jazzer.Jazzer",
                        "--target_class=" + target.getName(),
                        "--instrumentation_includes=io.weft.**",
                        "-seed=1",
                        "-max_len=8192",
                        "-timeout=120",
                        "-max_total_time=" + SECONDS,
                        corpus)
                .directory(directory)
                .timeout(Duration.ofSeconds(SECONDS).plusMinutes(5))
                .run()
                .orFail();
        Matcher executions = EXECUTIONS.matcher(result.err());
        assertThat(executions.find()).as("%s", result).isTrue();
        assertThat(Long.parseLong(executions.group(1))).isGreaterThanOrEqualTo(seeds.size());
        System.out.println(target.getSimpleName() + ": " + executions.group(1) + " executions");
    }
}
