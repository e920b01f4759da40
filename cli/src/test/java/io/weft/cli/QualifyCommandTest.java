package io.weft.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Manifests;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// A run with `--overwrite` takes charge of its JVM's exit, so only `QualifyIT` has one.
class QualifyCommandTest {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array-a");
    private static final ConfiguredKey KEY = ConfiguredKey.generate();

    private Target target;
    private Path keyFile;

    @BeforeEach
    void startTarget(@TempDir Path directory) throws IOException {
        keyFile = Files.writeString(directory.resolve("psk"), KEY.reveal());
        var tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(KEY));
        target = Target.start(new TargetOptions(SUBSYSTEM, directory.resolve("state"), tls)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .namespace(1 << 20)
                .allowAnyHost());
    }

    @AfterEach
    void stopTarget() throws IOException {
        target.close();
    }

    @Test
    void theTextEndsWithAManifestThatHasTheFlagsInIt() {
        Outcome outcome = qualify("--identity-version=0", "--data-digest");

        assertThat(outcome.status()).isZero();
        assertThat(outcome.out())
                .contains(target.endpoint() + " is optimized", "1 MiB in blocks of 4 KiB")
                .doesNotContain(KEY.reveal().split(":", -1)[2]);
        String yaml = outcome.out().substring(outcome.out().indexOf("\n---\n"));
        NvmeSubsystem subsystem = Manifests.parse(yaml, "the output")
                .get(NvmeSubsystem.class, "array-a")
                .orElseThrow();
        assertThat(subsystem.tls().identityVersion()).isZero();
        assertThat(subsystem.connection().dataDigest()).isTrue();
    }

    @Test
    void theJsonHasTheFactsAndNoKey() throws IOException {
        Outcome outcome = qualify("-o", "json");

        JsonNode report = new ObjectMapper().readTree(outcome.out());
        assertThat(report.at("/paths/0/endpoint").asText())
                .isEqualTo(target.endpoint().toString());
        assertThat(report.at("/security/derivation").asText()).isEqualTo("spec");
        assertThat(report.at("/limits/keepAliveMillis").asInt()).isEqualTo(5000);
        assertThat(report.at("/fencing/reservations").asBoolean()).isTrue();
        assertThat(report.at("/fencing/enforced").isNull()).isTrue();
        assertThat(report.at("/provisioning/method").asText()).isEqualTo("weft-target");
        assertThat(outcome.out()).doesNotContain(KEY.reveal().split(":", -1)[2]);
    }

    @ParameterizedTest
    @CsvSource({
        "--overwrite, say which with --nsid",
        "--nsid=7, choose from 1",
        "--second-hostnqn=nqn.b, add --nsid and --overwrite",
        "--nsid=1 --overwrite --hostnqn=nqn.a --second-hostnqn=nqn.a, needs two names"
    })
    void saysWhatIsWrong(String flags, String message) {
        Outcome outcome = qualify(flags.split(" "));

        assertThat(outcome.status()).isEqualTo(2);
        assertThat(outcome.err()).contains(message).hasLineCount(1);
    }

    private Outcome qualify(String... flags) {
        Stream<String> always = Stream.of("qualify", target.endpoint() + "/" + SUBSYSTEM, "--psk-file=" + keyFile);
        return Outcome.of(Stream.concat(always, Stream.of(flags)).toArray(String[]::new));
    }
}
