package io.weft.blockdev;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import io.netty.buffer.Unpooled;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.local.LocalIoHandler;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DeviceSpecTest {
    @ParameterizedTest
    @CsvSource({
        "WRITE, 0, 4096, the device is read-only",
        "READ, 4096, 8192, it does not lie within the device",
        "READ, 512, 4096, it is not in whole blocks"
    })
    void aRefusedRequestFailsAndIsLoggedWithItsReason(Operation operation, long offset, long length, String reason) {
        var loop = new ManualIoEventLoop(Thread.currentThread(), LocalIoHandler.newFactory());
        var spec = new DeviceSpec(UUID.randomUUID(), 8192, 4096, true, List.of(loop));
        var results = new ArrayList<Result>();
        var request = new BlockRequest(Unpooled.EMPTY_BUFFER) {
            @Override
            public void complete(Result result) {
                results.add(result);
            }
        };
        request.set(operation, offset, length, false);

        var log = new ByteArrayOutputStream();
        PrintStream standardError = System.err;
        System.setErr(new PrintStream(log, true, UTF_8));
        try {
            spec.admit(request, _ -> fail("the backend got the request"));
        } finally {
            System.setErr(standardError);
        }

        assertThat(results).containsExactly(Result.IO_ERROR);
        assertThat(log.toString(UTF_8))
                .contains(
                        "%s refused %s of %d bytes at %d: %s".formatted(spec.id(), operation, length, offset, reason));
    }
}
