package io.weft.nvme.keys;

import static io.weft.nvme.keys.DerivationTest.HOST;
import static io.weft.nvme.keys.DerivationTest.SHA256_KEY;
import static io.weft.nvme.keys.DerivationTest.SUBSYSTEM;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import java.nio.charset.Charset;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class KeyFileTest {
    private static final ConfiguredKey KEY = ConfiguredKey.parse(SHA256_KEY);

    private static List<TlsKey> parse(String text) {
        return KeyFile.parse(text.getBytes(UTF_8), "psk");
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"})
    void aKeyIsReadHoweverItWasSaved(String encoding) {
        for (String form : List.of("%s", "%s\n", "%s\r\n", "\ufeff%s\r\n", "\n \t%s\u00a0\n\n", "# May\r%s\u200b")) {
            byte[] content = form.formatted(SHA256_KEY).getBytes(Charset.forName(encoding));
            assertThat(KeyFile.parse(content, "psk")).containsExactly(KEY);
        }
    }

    @Test
    void readyMadeKeysAreReadAsNvmeCliExportsThem() {
        TlsPsk current = KEY.retain(HOST).tlsPsk(SUBSYSTEM, IdentityVersion.V1);
        TlsPsk old = KEY.retain(HOST).tlsPsk(SUBSYSTEM, IdentityVersion.V0);
        assertThat(parse(current.reveal() + "\n" + old.reveal().replace(" NVMeTLSkey-1", "\tNVMeTLSkey-0")))
                .containsExactly(current, old);
    }

    @ParameterizedTest
    @CsvSource({
        "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrA:, CRC-32",
        "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ, last colon",
        "NVMeTLSkey-1:03:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:, unknown hash",
        "NVMeTLSkey-2:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:, start with NVMeTLSkey-1",
        "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/D:, length",
        "NVMeTLSkey-1:01::, length",
        "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9-wEf_DRLz0QuLdbYvEhwtdWwNf9LrZ:, Base64",
        "VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ, start with NVMeTLSkey-1",
        "NVMe1R01 nqn.a nqn.b NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:, identity",
        "NVMe0R02 nqn.a nqn.b NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:, calls for 48",
    })
    void aBadLineIsNamedButNotShown(String line, String cause) {
        assertThatThrownBy(() -> parse(SHA256_KEY + "\n" + line))
                .isInstanceOf(BadInputException.class)
                .hasMessageStartingWith("psk, line 2: ")
                .hasMessageContaining(cause)
                .hasMessageNotContaining("VRLbtnN9");
    }

    @Test
    void aFileWithoutAKeyIsRefused() {
        assertThatThrownBy(() -> parse("# none\n")).hasMessageContaining("psk holds no key");
    }

    @Test
    void keysDoNotPrintThemselves() {
        RetainedKey retained = KEY.retain(HOST);
        assertThat(List.of(KEY, retained, retained.tlsPsk(SUBSYSTEM, IdentityVersion.V0)))
                .hasToString("[configured key (SHA256), retained key of nqn.psk-test-host,"
                        + " PSK NVMe0R01 nqn.psk-test-host nqn.psk-test-subsys]");
    }
}
