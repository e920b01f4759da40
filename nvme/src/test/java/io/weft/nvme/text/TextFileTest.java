package io.weft.nvme.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TextFileTest {
    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void everyUnicodeEncodingGivesTheSameTextWithOrWithoutAMark(String encoding) {
        for (String mark : new String[] {"", "\ufeff"}) {
            byte[] saved = (mark + "name: café\r\nnext\rlast\n").getBytes(Charset.forName(encoding));

            assertThat(TextFile.decode(saved, "file")).isEqualTo("name: café\nnext\nlast\n");
        }
    }

    @Test
    void aLegacyCodePageIsRefusedRatherThanGuessed() {
        assertThatThrownBy(() -> TextFile.decode("café!".getBytes(StandardCharsets.ISO_8859_1), "zones.yaml"))
                .hasMessage("zones.yaml is not valid UTF-8 text; save it as UTF-8");
    }

    @Test
    void aFilePastTheLimitOrMissingIsRefused(@TempDir Path directory) throws Exception {
        Path file = Files.writeString(directory.resolve("key"), "12345");

        assertThat(TextFile.read(file, 5)).isEqualTo("12345");
        assertThatThrownBy(() -> TextFile.read(file, 4)).hasMessageContaining("limit of 4 bytes");
        assertThatThrownBy(() -> TextFile.read(directory.resolve("none"), 4)).hasMessageContaining("does not exist");
    }
}
