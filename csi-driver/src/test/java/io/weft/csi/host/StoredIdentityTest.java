package io.weft.csi.host;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.HostIdentity;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class StoredIdentityTest {
    private static final String SYSTEM_UUID = "4C4C4544-0057-3910-8052-B2C04F4D3732";

    @TempDir
    Path folder;

    @Test
    void comesFromTheLowerCasedSystemUuidAndOutlivesIt() throws IOException {
        HostIdentity first = identity("node", SYSTEM_UUID + "\n");

        assertThat(first.nqn()).hasToString("nqn.2014-08.org.nvmexpress:uuid:4c4c4544-0057-3910-8052-b2c04f4d3732");
        assertThat(first.id()).hasToString("4c4c4544-0057-3910-8052-b2c04f4d3732");
        assertThat(identity("node", "8f2b6c1e-7d3a-4e59-a0b4-91c5d7e3f260")).isEqualTo(first);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "Not Settable",
                "00000000-0000-0000-0000-000000000000",
                "FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF",
                "03000200-0400-0500-0006-000700080009"
            })
    void nodesWithTheSamePlaceholderGetDifferentLastingIdentities(String placeholder) throws IOException {
        HostIdentity one = identity("one", placeholder);

        assertThat(identity("two", placeholder).nqn()).isNotEqualTo(one.nqn());
        assertThat(identity("one", placeholder)).isEqualTo(one);
    }

    @Test
    void opensTheFirstFormat() throws Exception {
        Path file = Path.of(getClass().getResource("host-identity-1").toURI());

        assertThat(StoredIdentity.loadOrCreate(file, folder.resolve("absent")))
                .isEqualTo(HostIdentity.of(UUID.fromString("6f1d3a52-8c47-4b0e-9a35-2d7e41c9b801")));
    }

    @Test
    void aCloneCanBeToldToChooseAtRandom() throws IOException {
        HostIdentity original = identity("original", SYSTEM_UUID);
        Files.writeString(folder.resolve("clone"), "\ufeffrandom\r\n");

        HostIdentity clone = identity("clone", SYSTEM_UUID);

        assertThat(clone.nqn()).isNotEqualTo(original.nqn());
        assertThat(identity("clone", SYSTEM_UUID)).isEqualTo(clone);
    }

    @ParameterizedTest
    @CsvSource({"weft-host-identity 2|anything, later release", "weft-host-identity 1|nqn.a, damaged", "|, damaged"})
    void aFileThatCannotBeReadIsNeverReplaced(String lines, String complaint) throws IOException {
        Path file = Files.writeString(folder.resolve("node"), lines.replace('|', '\n'));

        assertThatThrownBy(() -> identity("node", SYSTEM_UUID)).hasMessageContaining(complaint);
        assertThat(Files.readString(file)).isEqualTo(lines.replace('|', '\n'));
    }

    private HostIdentity identity(String node, String systemUuid) throws IOException {
        return StoredIdentity.loadOrCreate(
                folder.resolve(node), Files.writeString(folder.resolve("smbios"), systemUuid));
    }
}
