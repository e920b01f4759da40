package io.weft.nvme.keys;

import static io.weft.nvme.keys.DerivationTest.HOST;
import static io.weft.nvme.keys.DerivationTest.SUBSYSTEM;
import static java.nio.charset.StandardCharsets.UTF_16;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DhchapKeysTest {
    private final DhchapSecret secret = DhchapSecret.generate(Hash.SHA512);
    private final DhchapKeys shared = DhchapKeys.twoWay(secret, DhchapSecret.generate(Hash.SHA256));
    private final DhchapKeys own =
            DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA384)).boundTo(HOST);

    private static List<DhchapKeys> parse(String text) {
        return DhchapKeys.parse(text.getBytes(UTF_16), "dhchap");
    }

    @Test
    void aHostGetsTheFirstLineThatIsForIt() {
        List<DhchapKeys> lines = parse(own.reveal() + "\r\n" + shared.reveal().replace(' ', '\t'));
        assertThat(DhchapKeys.forHost(lines, HOST)).contains(own);
        assertThat(DhchapKeys.forHost(lines, SUBSYSTEM)).contains(shared.boundTo(SUBSYSTEM));
    }

    @Test
    void badLinesAreRefusedWithoutBeingShown() {
        String text = secret.reveal();
        for (String line :
                List.of("nqn.a", "nqn.a" + text + " " + text, text + " " + text, shared.reveal() + " " + text)) {
            assertThatThrownBy(() -> parse(line))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageStartingWith("dhchap, line 1: ")
                    .hasMessageNotContaining(text.substring(10, 20));
        }
    }

    @Test
    void aNodeIsSentOnlyItsOwnShare() {
        NodeKeyPair node = NodeKeyPair.generate();
        String sealed = node.publicKey().seal(shared, HOST, "array-a");
        DhchapKeys opened = node.openDhchap(sealed, HOST, "array-a");
        assertThat(opened).isEqualTo(shared.boundTo(HOST));
        assertThat(opened.host()).isNotEqualTo(secret).isNotEqualTo(secret.boundTo(SUBSYSTEM));
        assertThatThrownBy(() -> node.open(sealed, HOST, "array-a")).hasMessageContaining("not a TLS key");
    }

    @Test
    void aDirectoryHoldsSharedSecretsAndThoseOfSingleHosts(@TempDir Path directory) throws IOException {
        Files.writeString(directory.resolve("dhchap"), shared.reveal());
        Files.writeString(directory.resolve("hosts"), own.reveal());
        try (var keys = KeyDirectory.open(directory)) {
            assertThat(keys.dhchapKeys(HOST)).containsExactly(own, shared.boundTo(HOST));
            assertThat(keys.dhchapKeys(SUBSYSTEM)).containsExactly(shared.boundTo(SUBSYSTEM));
        }
    }
}
