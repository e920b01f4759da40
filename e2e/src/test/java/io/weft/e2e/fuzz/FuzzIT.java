package io.weft.e2e.fuzz;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.weft.cli.ZoneFileFuzzer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.fabric.cdc.AdminFuzzer;
import io.weft.nvme.rdma.RdmaFuzzer;
import io.weft.nvme.tcp.PduFuzzer;
import io.weft.nvme.tls.TlsFuzzer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/// Runs each target on its seeds and on some damaged copies, or under Jazzer for `-Dweft.fuzz.seconds`. An input with
/// which Jazzer breaks a parser is left in `e2e/target/fuzz`; once that is fixed, it belongs in the parser's own tests.
class FuzzIT {
    private static final int SECONDS = Integer.getInteger("weft.fuzz.seconds", 0);
    private static final int DAMAGED_COPIES = 300;
    private static final Pattern EXECUTIONS = Pattern.compile("Done (\\d+) runs");

    @Test
    void pdus() throws IOException {
        fuzz(PduFuzzer.class, PduFuzzer.seeds());
    }

    @Test
    void authentication() throws IOException {
        fuzz(AuthenticationFuzzer.class, AuthenticationFuzzer.seeds());
    }

    @Test
    void tls() throws IOException {
        fuzz(TlsFuzzer.class, TlsFuzzer.seeds());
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

    @Test
    void rdma() throws IOException {
        fuzz(RdmaFuzzer.class, RdmaFuzzer.seeds());
    }

    @Test
    void zoneFiles() throws IOException {
        fuzz(ZoneFileFuzzer.class, ZoneFileFuzzer.seeds());
    }

    @Test
    void administration() throws IOException {
        fuzz(AdminFuzzer.class, AdminFuzzer.seeds());
    }

    @Test
    void jazzerRunsATarget() throws IOException {
        runJazzer(ZoningFuzzer.class, ZoningFuzzer.seeds(), 1);
    }

    private static void fuzz(Class<?> target, List<byte[]> seeds) throws IOException {
        if (SECONDS > 0) {
            runJazzer(target, seeds, SECONDS);
            return;
        }
        seeds.forEach(seed -> feed(target, seed));
        var random = new Random(1);
        for (int i = 0; i < DAMAGED_COPIES; i++) {
            byte[] seed = seeds.get(i % seeds.size());
            byte[] copy = Arrays.copyOf(seed, i % 5 == 0 ? random.nextInt(seed.length) + 1 : seed.length);
            copy[random.nextInt(copy.length)] = (byte) random.nextInt();
            feed(target, copy);
        }
    }

    private static void feed(Class<?> target, byte[] input) {
        assertThatCode(() ->
                        target.getMethod("fuzzerTestOneInput", byte[].class).invoke(null, input))
                .as(() -> "input " + HexFormat.of().formatHex(input))
                .doesNotThrowAnyException();
    }

    private static void runJazzer(Class<?> target, List<byte[]> seeds, int seconds) throws IOException {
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
                        "-max_total_time=" + seconds,
                        corpus)
                .directory(directory)
                .timeout(Duration.ofSeconds(seconds).plusMinutes(5))
                .run()
                .orFail();
        Matcher executions = EXECUTIONS.matcher(result.err());
        assertThat(executions.find()).as("%s", result).isTrue();
        assertThat(Long.parseLong(executions.group(1))).isGreaterThanOrEqualTo(seeds.size());
        System.out.println(target.getSimpleName() + ": " + executions.group(1) + " executions");
    }
}
