package io.weft.nvme.tcp;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class KickstartConnectionTest {
    @ParameterizedTest
    @ValueSource(strings = {"", "q n", "nqn.\b"})
    void aResponseThatNamesNoNqnIsAFatalError(String name) {
        try (var wire = new Wire()) {
            var connection = new KickstartConnection(wire.channel, Digests.NONE);
            wire.channel.pipeline().addLast(connection);
            var response = connection.ask(new Kickstart.Request(1, new byte[Kickstart.RECORD_BYTES]));
            wire.send(Pdu.icResp(0));
            Pdu answer = Pdu.of(0x0b, 0, 10)
                    .u8(8, 1)
                    .data(10, Arrays.copyOf(name.getBytes(UTF_8), 256))
                    .u8(3, 0);

            wire.send(answer);

            assertThat(response.exceptionNow())
                    .isInstanceOf(IOException.class)
                    .hasMessageContaining("KDResp names no CDC");
        }
    }
}
