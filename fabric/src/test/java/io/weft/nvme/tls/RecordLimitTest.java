package io.weft.nvme.tls;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.Identify;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// A session and a target whose keys wear out after one MiB.
class RecordLimitTest {
    private static final int LIMIT_BYTES = 1 << 20;
    private static final int CHUNK_BYTES = 16 << 10;
    private static final Algorithms SHORT_LIVED =
            new Algorithms(Algorithms.ALL.suites(), Algorithms.ALL.groups(), LIMIT_BYTES / 16);
    private static final Duration PATIENCE = Duration.ofMinutes(1);
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final ConfiguredKey KEY = ConfiguredKey.generate();
    private static final ConnectOptions PLAIN = ConnectOptions.of(
                    HostIdentity.of(new Nqn("nqn.2026-01.com.example:host")), HostTls.DISABLED)
            .withKeepAlive(PATIENCE)
            .withConnectTimeout(PATIENCE);

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aConnectionIsReplacedBeforeEitherDirectionReachesTheLimit(boolean sending, @TempDir Path state)
            throws IOException {
        ControllerTls tls =
                ControllerTls.of(TlsMode.PERMITTED, KeySource.of(KEY)).with(SHORT_LIVED);
        var options = new TargetOptions(SUBSYSTEM, state, tls)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .threads(1)
                .allowAnyHost()
                .namespace(CHUNK_BYTES);
        try (var loops = EventLoops.start("test", 1);
                Target target = Target.start(options);
                Controller observer = Controller.connect(target.endpoint(), SUBSYSTEM, PLAIN);
                Session plain = connect(loops, target, PLAIN);
                Session wearing = connect(
                        loops, target, PLAIN.withTls(HostTls.required(KEY).with(SHORT_LIVED)))) {
            UUID namespace = target.namespaces().getFirst();
            BlockingIo writer =
                    (sending ? wearing : plain).open(namespace, false).blocking(PATIENCE);
            BlockingIo reader =
                    (sending ? plain : wearing).open(namespace, false).blocking(PATIENCE);

            // Each round goes past the warning and then waits, since so small a margin lasts only milliseconds.
            for (int round = 0; round < 3; round++) {
                int worn = controllers(observer).getLast();
                copy(writer, reader, LIMIT_BYTES / 16 * 13);
                await().atMost(PATIENCE).until(() -> !controllers(observer).contains(worn));
            }
            assertThat(wearing.paths().getFirst().reconnects())
                    .as("lost connections")
                    .isZero();
        }
    }

    private static Session connect(EventLoops loops, Target target, ConnectOptions way) throws IOException {
        return Session.connect(loops.all(), SUBSYSTEM, SessionOptions.of(target.endpoints(), way));
    }

    /// Oldest first.
    private static List<Integer> controllers(Controller observer) throws IOException {
        return Identify.parseControllerList(observer.identify(Identify.of(Identify.CONTROLLERS, 0)));
    }

    private static void copy(BlockingIo writer, BlockingIo reader, int bytes) throws IOException {
        var random = new Random();
        byte[] data = new byte[CHUNK_BYTES];
        for (int done = 0; done < bytes; done += CHUNK_BYTES) {
            random.nextBytes(data);
            writer.write(0, data);
            assertThat(reader.read(0, CHUNK_BYTES)).isEqualTo(data);
        }
    }
}
