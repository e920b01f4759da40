package io.weft.fabric.pull;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.HostTls;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class NetworkTest {
    @ParameterizedTest
    @CsvSource({
        "192.0.2.0/25, 192.0.2.127, true",
        "192.0.2.0/25, 192.0.2.128, false",
        "192.0.2.7, 192.0.2.7, true",
        "192.0.2.7, 192.0.2.6, false",
        "2001:db8::/32, 2001:db8:1::1, true",
        "2001:db8::/32, 2001:db9::1, false",
        "::/0, 192.0.2.7, false",
        "::/0, ::ffff:192.0.2.7, false",
        "::/0, ::, false",
        "0.0.0.0/0, 192.0.2.7, true",
        "0.0.0.0/0, 0.0.0.0, false",
        "0.0.0.0/0, 224.0.0.251, false",
        "0.0.0.0/0, array.example.com, false"
    })
    void allowsOnlyUnicastAddressesUnderThePrefix(String network, String address, boolean allowed) {
        var options = new PullOptions(Set.of(), List.of(Network.parse(network)), HostTls.DISABLED, false);
        assertThat(options.allows(Endpoint.tcp(address, 8009))).isEqualTo(allowed);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "192.0.2/24", "192.0.2.0/33", "192.0.2.0/", "::/129", "example.com/8", "cafe"})
    void refusesWhatIsNoNetwork(String text) {
        assertThatThrownBy(() -> Network.parse(text)).isInstanceOf(BadInputException.class);
    }
}
