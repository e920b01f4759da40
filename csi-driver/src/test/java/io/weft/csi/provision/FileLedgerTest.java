package io.weft.csi.provision;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeVolume;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FileLedgerTest {
    @Test
    void opensTheFirstFormat() throws Exception {
        Path folder = Path.of(getClass().getResource("format-1").toURI());

        Entry entry = new FileLedger(folder).get("pvc-1").orElseThrow();

        assertThat(entry.isReady()).isTrue();
        assertThat(entry.handle().namespaceId()).isEqualTo("0f8fad5b-d9cb-469f-a165-70867728950e");
        assertThat(entry.spec().capacityBytes()).isEqualTo(1L << 30);
        assertThat(entry.created()).isEqualTo("2026-01-01T00:00:00Z");
    }

    @Test
    void opensTheSecondFormat() throws Exception {
        Path folder = Path.of(getClass().getResource("format-2").toURI());

        Entry entry = new FileLedger(folder).get("pvc-1").orElseThrow();

        assertThat(entry.spec().backend()).isEqualTo(NvmeVolume.Backend.POOL);
        assertThat(entry.handle().claim()).hasValue("00c0ffee00c0ffee");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "{\"version\": 3} | later release",
                "{\"version\": 1, \"na | damaged",
                "[] | damaged",
                "' ' | damaged"
            })
    void aRecordThatCannotBeReadIsNotTakenForAbsent(String content, String complaint, @TempDir Path folder)
            throws IOException {
        Files.writeString(folder.resolve("pvc-1.json"), content);

        assertThatThrownBy(() -> new FileLedger(folder)).hasMessageContainingAll("pvc-1.json", complaint);
    }
}
