package io.weft.nvme;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.PskIdentity;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NamesTest {
    @ParameterizedTest
    @CsvSource({
        "192.0.2.1:4420, tcp://192.0.2.1:4420",
        "TCP://array-1.example.com:8009/, tcp://array-1.example.com:8009",
        "rdma://[2001:db8::1]:4420, rdma://[2001:db8::1]:4420"
    })
    void anAddressIsReadInItsUsualForms(String text, String canonical) {
        assertThat(Endpoint.parse(text)).hasToString(canonical);
    }

    @ParameterizedTest
    @CsvSource({
        "192.0.2.1, write tcp://HOST:PORT",
        "2001:db8::1:4420, IPv6 in brackets",
        "fc://192.0.2.1:1, use tcp or rdma",
        "192.0.2.256:1, neither an IP address nor a host name",
        ":4420, neither an IP address nor a host name",
        "host:65536, outside 0 to 65535"
    })
    void aBadAddressIsRefusedWithItsCause(String text, String cause) {
        assertThatThrownBy(() -> Endpoint.parse(text))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(cause);
    }

    @Test
    void anNqnIsLimitedInBytesNotCharacters() {
        assertThat(new Nqn("nqn." + "a".repeat(219)).value()).hasSize(223);
        assertThatThrownBy(() -> new Nqn("nqn." + "é".repeat(110))).hasMessageContaining("longer than 223 bytes");
    }

    @Test
    void aNameMayLackItsPrefixButIsNeverAKey() {
        assertThat(new Nqn("lab-storage").value()).isEqualTo("lab-storage");
        var identity = PskIdentity.parse("NVMe0R01 node-1 lab-storage");
        assertThat(identity.isBetween(new Nqn("node-1"), new Nqn("lab-storage")))
                .isTrue();

        String key = ConfiguredKey.generate().reveal();
        assertThatThrownBy(() -> new Nqn(key))
                .hasMessageContaining("is not an NQN")
                .hasMessageNotContaining(key);
    }

    @Test
    void aBadNqnIsQuotedOnOneLine() {
        assertThatThrownBy(() -> new Nqn("")).hasMessageContaining("must look like nqn.");
        assertThatThrownBy(() -> new Nqn("nqn.a b")).hasMessageContaining("blank");
        assertThatThrownBy(() -> new Nqn("nqn.a\nb"))
                .hasMessageContaining("control")
                .message()
                .hasLineCount(1);
    }
}
