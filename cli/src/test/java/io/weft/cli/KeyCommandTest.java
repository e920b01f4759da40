package io.weft.cli;

import static java.nio.charset.StandardCharsets.UTF_16;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Hash;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class KeyCommandTest {
    private static final String KEY = "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:";

    @TempDir
    Path directory;

    private record Outcome(int status, String out, String err) {}

    private static Outcome weft(String... arguments) {
        var out = new StringWriter();
        var err = new StringWriter();
        int status = Weft.commandLine()
                .setOut(new PrintWriter(out))
                .setErr(new PrintWriter(err))
                .execute(arguments);
        return new Outcome(status, out.toString(), err.toString());
    }

    private Outcome withKey(String content, String verb, String... more) throws IOException {
        Path file = Files.writeString(directory.resolve("psk"), content + "\r\n", UTF_16);
        var names = Stream.of(
                "key", verb, "--hostnqn=nqn.psk-test-host", "--subnqn=nqn.psk-test-subsys", "--psk-file=" + file);
        return weft(Stream.concat(names, Stream.of(more)).toArray(String[]::new));
    }

    @Test
    void generatePrintsOnlyTheKey() {
        assertThat(ConfiguredKey.parse(weft("key", "generate", "--hash=sha384").out)
                        .hash())
                .isEqualTo(Hash.SHA384);
    }

    @Test
    void deriveReportsTheIdentityAndThePsk() throws IOException {
        JsonNode report = new ObjectMapper().readTree(withKey(KEY, "derive", "--identity-version=0", "-o", "json").out);
        assertThat(report.required("identity").asText()).isEqualTo("NVMe0R01 nqn.psk-test-host nqn.psk-test-subsys");
        assertThat(report.required("tlsPsk").asText())
                .isEqualTo("05c6503551ad136e6ee32e6eeb3f6d500b69701d84ec71e328f65c7f51566f68");
    }

    @Test
    void anExportStandsInForTheKeyItCameFrom() throws IOException {
        String exported = withKey(KEY, "export", "--hostnqn=nqn.other", "--derivation=libnvme").out;
        assertThat(exported.lines()).hasSize(2);
        assertThat(withKey(exported, "derive")).isEqualTo(withKey(KEY, "derive", "--derivation=libnvme"));
    }

    @Test
    void anExportOfSecretsHasEveryGenerationOfTheHostAndNotTheSecretsThemselves() throws IOException {
        var secrets = Stream.generate(
                        () -> weft("key", "generate", "--dhchap").out.strip())
                .limit(2)
                .toList();
        Path file = Files.write(directory.resolve("dhchap"), secrets);
        assertThat(weft("key", "export", "--hostnqn=nqn.host", "--dhchap-file=" + file)
                        .out
                        .lines())
                .hasSize(2)
                .allMatch(line -> line.startsWith("nqn.host DHHC-1:00:"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"--psk-file=", "--dhchap-file=", "--hostnqn=", "--psk=", ""})
    void aKeyGivenOnTheCommandLineIsNotRepeated(String option) {
        Outcome outcome = weft("key", "export", "--hostnqn=nqn.host", "--subnqn=nqn.array", option + KEY);
        assertThat(outcome.status).isEqualTo(2);
        assertThat(outcome.err).hasLineCount(1).doesNotContain("VRLbtn", "LrZ");
    }

    @Test
    void aDamagedKeyIsBadInputAndIsNotShown() throws IOException {
        Outcome outcome = withKey(KEY.replace("LrZ", "LrA"), "derive");
        assertThat(outcome.status).isEqualTo(2);
        assertThat(outcome.err).hasLineCount(1).contains("line 1", "CRC-32").doesNotContain("VRLbtn");
    }
}
