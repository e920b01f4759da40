package io.weft.csi.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import com.google.protobuf.ByteString;
import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.TlsMode;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/// The calls that end before there is a device.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class EngineServerTest {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:node");

    private Path folder;
    private Target target;
    private EngineServer server;
    private EngineClient engine;

    @BeforeAll
    void start(@TempDir Path temporary) throws IOException {
        folder = temporary;
        target = Target.start(new TargetOptions(SUBSYSTEM, folder.resolve("target"), ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowHost(HOST));
        server = EngineServer.start(folder.resolve("engine.sock"), EngineOptions.in(folder), NodeKeyPair.generate());
        engine = new EngineClient(folder.resolve("engine.sock"));
    }

    @AfterAll
    void stop() throws IOException {
        engine.close();
        server.close();
        target.close();
    }

    private Subsystem.Builder route() {
        return Subsystem.newBuilder()
                .setNqn(SUBSYSTEM.value())
                .setHostNqn(HOST.value())
                .setHostId(UUID.randomUUID().toString())
                .setTls(TlsMode.TLS_MODE_DISABLED)
                .addPaths(target.endpoint().toString());
    }

    private static AttachRequest.Builder request(Subsystem.Builder route) {
        return AttachRequest.newBuilder()
                .setVolumeId("pvc-1")
                .setSubsystem(route)
                .setNamespaceId(UUID.randomUUID().toString());
    }

    Stream<Arguments> malformed() {
        String sealedToAnother =
                NodeKeyPair.generate().publicKey().seal(ConfiguredKey.generate().retain(HOST), "");
        SealedKey foreign = SealedKey.newBuilder()
                .setSealed(ByteString.copyFromUtf8(sealedToAnother))
                .build();
        return Stream.of(
                arguments("from 1 to 1024 bytes", request(route()).clearVolumeId()),
                arguments("from 1 to 1024 bytes", request(route()).setVolumeId("v".repeat(1025))),
                arguments("the namespace ID", request(route()).setNamespaceId("1")),
                arguments("the host ID", request(route().clearHostId())),
                arguments("at least one path", request(route().clearPaths())),
                arguments("there is no key", request(route().setTls(TlsMode.TLS_MODE_REQUIRED))),
                arguments("TLS mode", request(route().setTlsValue(9))),
                arguments(
                        "not sealed to this node",
                        request(route().setTls(TlsMode.TLS_MODE_PERMITTED).addKeys(foreign))),
                arguments("no such front end", request(route()).setFrontendValue(9)));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("malformed")
    void aMalformedAttachIsRefusedWithItsCause(String cause, AttachRequest.Builder request) {
        assertRefused(request, "INVALID_ARGUMENT", cause);
    }

    @Test
    void anAttachThatTheTargetCannotServeLeavesNothingBehind() {
        Optional<String> obstacle = new LoopFrontend(Deposits.none()).obstacle();
        assumeTrue(obstacle.isEmpty() || Boolean.getBoolean("weft.requireTools"), obstacle::orElseThrow);

        assertRefused(request(route()), "NOT_FOUND", SUBSYSTEM.value());
        assertRefused(request(route().setHostNqn(HOST + "-2")), "UNAVAILABLE", "does not admit host");
    }

    private void assertRefused(AttachRequest.Builder request, String code, String cause) {
        assertThatThrownBy(() -> engine.attach(request.build()))
                .hasMessageStartingWith(code)
                .hasMessageContaining(cause);
        assertThat(engine.list()).isEmpty();
        assertThat(folder.resolve("engine").toFile().list()).containsExactly("engine.lock");
    }

    @Test
    void anUnknownVolumeIsDetachedAlreadyAndCannotBeResized() {
        assertThat(engine.detach("pvc-2", Duration.ofSeconds(1))).isEmpty();
        assertThatThrownBy(() -> engine.refreshSize("pvc-2")).hasMessageStartingWith("NOT_FOUND");
    }

    @Test
    void aSecondEngineDoesNotTakeTheSocket(@TempDir Path other) {
        assertThatIOException()
                .isThrownBy(() -> EngineServer.start(
                        folder.resolve("engine.sock"), EngineOptions.in(other), NodeKeyPair.generate()))
                .withMessageContaining("another process is serving");
    }
}
