package io.weft.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PerfCommandTest {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array/a");
    private static final int BYTES = 64 * 1024;

    @TempDir
    Path directory;

    private Target target;

    @BeforeEach
    void startTarget() throws IOException {
        target = Target.start(new TargetOptions(SUBSYSTEM, directory, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .namespace(BYTES)
                .allowAnyHost());
    }

    @AfterEach
    void stopTarget() throws IOException {
        target.close();
    }

    @Test
    void aReadLoadReportsFiguresThatAgreeAndChangesNothing() throws IOException {
        Outcome outcome = perf("--threads=2", "--block-size=8k", "-o", "json");

        JsonNode report = new ObjectMapper().readTree(outcome.out());
        double iops = report.required("iops").asDouble();
        assertThat(iops).isPositive();
        assertThat(iops * report.required("seconds").asDouble())
                .isCloseTo(report.required("ios").asDouble(), withinPercentage(0.01));
        assertThat(report.required("bytesPerSecond").asDouble()).isEqualTo(iops * 8192);
        assertThat(Files.readAllBytes(file())).containsOnly(0);
    }

    @Test
    void aSequentialWriteLoadReachesEveryBlock() throws IOException {
        assertThat(perf("--pattern=write").out()).contains("IOPS", "p99");

        byte[] stored = Files.readAllBytes(file());
        for (int offset = 0; offset < BYTES; offset += 4096) {
            assertThat(Arrays.copyOfRange(stored, offset, offset + 4096)).isNotEqualTo(new byte[4096]);
        }
    }

    @Test
    void writesOverAFilesystemOnlyWhenTold() throws IOException {
        Files.write(file(), "XFSB".getBytes(US_ASCII), StandardOpenOption.WRITE);

        Outcome refused = perf("--pattern=write");
        assertThat(refused.status()).isEqualTo(2);
        assertThat(refused.err()).contains("XFS", "--overwrite");
        assertThat(Files.readAllBytes(file())).isEqualTo(Arrays.copyOf("XFSB".getBytes(US_ASCII), BYTES));

        assertThat(perf("--pattern=write", "--overwrite").status()).isZero();
        assertThat(Arrays.copyOf(Files.readAllBytes(file()), 4)).isNotEqualTo("XFSB".getBytes(US_ASCII));
    }

    @ParameterizedTest
    @CsvSource({
        "--block-size=1000, 2, multiple of the namespace's 4096",
        "--block-size=1M, 2, up to 65536",
        "--depth=0, 2, from 1 to 1024",
        "--threads=0, 2, from 1 to 64",
        "--pattern=trim, 2, --pattern",
        "--nsid=7, 1, has the namespaces [1]"
    })
    void saysWhatIsWrong(String flag, int status, String message) {
        Outcome outcome = perf(flag);

        assertThat(outcome.status()).isEqualTo(status);
        assertThat(outcome.err()).contains(message).hasLineCount(1);
    }

    @Test
    void needsASubsystemInTheAddress() {
        assertThat(Outcome.of("perf", target.endpoint().toString()).err()).contains("write tcp://HOST:PORT/NQN");
    }

    private Outcome perf(String... flags) {
        Stream<String> always = Stream.of("perf", target.endpoint() + "/" + SUBSYSTEM, "--warmup=0", "--seconds=1");
        return Outcome.of(Stream.concat(always, Stream.of(flags)).toArray(String[]::new));
    }

    private Path file() throws IOException {
        try (Stream<Path> files = Files.list(directory.resolve("namespaces"))) {
            return files.findAny().orElseThrow();
        }
    }
}
