package io.weft.cli;

import com.google.protobuf.ByteString;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.engine.EngineServer;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Parameters;

/// I/O waits for a restarting engine, and most of a start goes into loading classes. The image's build runs this
/// command to have the JVM cache them. It needs no privilege.
@Command(name = "rehearse", hidden = true, description = "Go through an engine's start, on loopback, and exit.")
final class RehearseCommand implements Callable<Integer> {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.io.weft:rehearsal");
    private static final Nqn HOST = new Nqn("nqn.2026-01.io.weft:understudy");

    @Parameters(paramLabel = "DIR", description = "An empty folder to work in.")
    private Path folder;

    @Override
    public Integer call() throws IOException {
        Weft.commandLine("engine").parseArgs("engine", "--endpoint=unix://engine.sock", "--state-dir=state");
        NodeKeyPair keyPair = NodeKeyPair.loadOrCreate(folder.resolve("node-key"));
        ConfiguredKey key = ConfiguredKey.generate();
        String sealed = keyPair.publicKey().seal(key.retain(HOST), "");
        startEngine(keyPair, sealed);
        write(key, keyPair.open(sealed, HOST, ""));
        return ExitCode.OK;
    }

    /// With no volume attached, the route is checked and then dropped: nothing connects to it.
    private void startEngine(NodeKeyPair keyPair, String sealedKey) throws IOException {
        Path socket = folder.resolve("engine.sock");
        try (var server = EngineServer.start(socket, EngineOptions.in(folder), keyPair);
                var monitoring = new Monitoring();
                var engine = new EngineClient(socket)) {
            server.monitorWith(monitoring);
            monitoring.listen(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
            engine.update(Subsystem.newBuilder()
                    .setNqn(SUBSYSTEM.value())
                    .setHostNqn(HOST.value())
                    .setHostId(UUID.randomUUID().toString())
                    .addPaths("127.0.0.1:4420")
                    .addKeys(SealedKey.newBuilder().setSealed(ByteString.copyFromUtf8(sealedKey)))
                    .build());
        }
    }

    private void write(ConfiguredKey key, TlsKey unsealed) throws IOException {
        var host = ConnectOptions.of(HostIdentity.of(HOST), HostTls.required(unsealed));
        var options = new TargetOptions(
                        SUBSYSTEM, folder.resolve("target"), ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowHost(HOST)
                .namespace(1 << 20);
        try (var target = Target.start(options);
                var loops = EventLoops.start("io", 1);
                var session =
                        Session.connect(loops.all(), SUBSYSTEM, SessionOptions.of(List.of(target.endpoint()), host));
                var namespace = session.open(target.namespaces().getFirst(), false)) {
            namespace.fence().seize();
            namespace.confirmTenure();
            namespace.blocking(Duration.ofMinutes(1)).write(0, new byte[namespace.blockBytes()]);
        }
    }
}
