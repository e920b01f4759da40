package io.weft.fabric.target;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// An RDMA path that cannot be used says why, and TCP carries on. None of this needs an RDMA device.
class RdmaPathTest {
    private static final Nqn NQN = new Nqn("nqn.2026-01.com.example:array");
    private static final Endpoint RDMA = Endpoint.parse("rdma://127.0.0.1:0");
    private static final HostIdentity HOST = HostIdentity.of(UUID.randomUUID());
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    private final ConfiguredKey key = ConfiguredKey.generate();

    @TempDir
    private Path folder;

    @Test
    void aHostThatRequiresTlsLeavesRdmaAlone() throws IOException {
        assertThat(errorOfRdmaBesideTcp(TlsMode.REQUIRED)).contains("TLS is required, and RDMA has none");
    }

    @Test
    void aHostThatPermitsTlsTriesRdma() throws IOException {
        assertThat(errorOfRdmaBesideTcp(TlsMode.PERMITTED))
                .startsWith("cannot connect to " + RDMA)
                .doesNotContain("TLS");
    }

    private String errorOfRdmaBesideTcp(TlsMode mode) throws IOException {
        var options = new TargetOptions(NQN, folder, ControllerTls.of(mode, KeySource.of(key)))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .namespace(1 << 20)
                .allowAnyHost();
        ConnectOptions way = ConnectOptions.of(HOST, HostTls.of(mode, List.of(key)));
        try (Target target = Target.start(options);
                EventLoops loops = EventLoops.start("io", 1);
                Session session =
                        Session.connect(loops.all(), NQN, SessionOptions.of(List.of(RDMA, target.endpoint()), way))) {
            BlockingIo io = session.open(target.namespaces().getFirst(), true).blocking(PATIENCE);

            assertThat(io.read(0, 4096)).containsOnly(0);
            assertThat(session.paths()).extracting(PathState::secure).containsExactly(false, true);
            return await().atMost(PATIENCE)
                    .until(() -> session.paths().getFirst().error().orElse(""), error -> !error.isEmpty());
        }
    }

    @Test
    void concatenationCountsAsRequiringTls() {
        HostAuth auth = HostAuth.of(DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256)));
        ConnectOptions way = ConnectOptions.of(HOST, HostTls.DISABLED).withAuth(auth.withConcatenation());

        assertThatIOException()
                .isThrownBy(() -> Controller.connect(RDMA, NQN, way))
                .withMessageContaining("TLS is required, and RDMA has none");
    }

    @Test
    void aTargetThatRequiresTlsDoesNotListenForRdma() {
        for (ControllerTls tls : List.of(
                ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)),
                ControllerTls.of(TlsMode.PERMITTED, KeySource.of()).withDhchap(Demand.CONCAT, DhchapAlgorithms.ALL))) {
            assertThatExceptionOfType(BadInputException.class)
                    .isThrownBy(() -> Target.start(new TargetOptions(NQN, folder, tls).listen(RDMA)))
                    .withMessageStartingWith("TLS is required, and " + RDMA + " cannot have it");
        }
    }
}
