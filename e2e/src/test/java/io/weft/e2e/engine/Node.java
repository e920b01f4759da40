package io.weft.e2e.engine;

import com.google.protobuf.ByteString;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.TlsMode;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Running;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Callable;

/// A `weft engine` process with a host identity of its own. Closing it removes its devices, whatever state they are in.
final class Node implements AutoCloseable {
    private static final String KEY_CONTEXT = "test";

    final Machine machine;
    final Path folder;
    final HostIdentity host = HostIdentity.of(Nqn.of(UUID.randomUUID()));
    final EngineClient engine;

    private final Object[] flags;
    private Running process;

    /// @param folder has the same path on the machine and here
    Node(Machine machine, Path folder, Object... flags) throws IOException {
        this.machine = machine;
        this.folder = Files.createDirectories(folder);
        this.flags = flags;
        process = launch();
        machine.expose(socket());
        engine = new EngineClient(socket());
    }

    private Path socket() {
        return folder.resolve("engine.sock");
    }

    private Running spawn() {
        return machine.weft("engine", "--endpoint=unix://" + socket(), "--state-dir", folder, flags)
                .start();
    }

    private Running launch() {
        Running started = spawn();
        started.awaitLine("listening on .+");
        return started;
    }

    Running process() {
        return process;
    }

    /// Starts the next engine, once [#process] has ended.
    void start() {
        process = launch();
    }

    void crash() {
        process.kill();
        start();
    }

    /// Starts an engine, and kills it as soon as it has taken its first device back.
    void killWhileRestoring() {
        process = spawn();
        Patience.eventually().until(() -> process.err().contains(" again"));
        process.kill();
    }

    Subsystem.Builder route(Nqn subsystem, List<Endpoint> paths) {
        paths.forEach(machine::reach);
        return Subsystem.newBuilder()
                .setNqn(subsystem.value())
                .setHostNqn(host.nqn().value())
                .setHostId(host.id().toString())
                .setTls(TlsMode.TLS_MODE_DISABLED)
                .setKeyContext(KEY_CONTEXT)
                .addAllPaths(paths.stream().map(Endpoint::toString).toList());
    }

    /// To our target.
    Subsystem.Builder route(Endpoint... paths) {
        return route(Array.NQN, List.of(paths));
    }

    Subsystem.Builder route(Endpoint path, long generation, ConfiguredKey key) throws IOException {
        return route(path).setTls(TlsMode.TLS_MODE_REQUIRED).addKeys(seal(generation, key));
    }

    SealedKey seal(long generation, ConfiguredKey key) throws IOException {
        String sealed = NodeKeyPair.loadOrCreate(folder.resolve("node-key"))
                .publicKey()
                .seal(key.retain(host.nqn()), KEY_CONTEXT);
        return SealedKey.newBuilder()
                .setGeneration(generation)
                .setSealed(ByteString.copyFromUtf8(sealed))
                .build();
    }

    /// For a single-writer volume that is named after its namespace.
    AttachRequest.Builder request(Subsystem.Builder route, UUID namespace) {
        return AttachRequest.newBuilder()
                .setVolumeId(namespace.toString())
                .setSubsystem(route)
                .setNamespaceId(namespace.toString())
                .setSingleWriter(true)
                .setFrontend(machine.frontend());
    }

    Volume attach(Subsystem.Builder route, UUID namespace) {
        return attach(request(route, namespace));
    }

    Volume attach(AttachRequest.Builder request) {
        return retried(() -> engine.attach(request.build()));
    }

    /// As the kubelet would. An emulated engine on a busy machine can miss any deadline.
    private static <T> T retried(Callable<T> call) {
        return Patience.eventually()
                .ignoreExceptionsMatching(
                        e -> String.valueOf(e.getMessage()).matches("(DEADLINE_EXCEEDED|ABORTED|UNAVAILABLE).*"))
                .until(call, _ -> true);
    }

    Volume now(Volume volume) {
        return retried(() -> engine.find(volume.getVolumeId()).orElseThrow());
    }

    List<String> connectedPaths(Volume volume) {
        return now(volume).getPathsList().stream()
                .filter(PathStatus::getConnected)
                .map(PathStatus::getEndpoint)
                .toList();
    }

    /// A number from the `status` file of the process, such as `VmRSS` in KiB.
    long status(String field) throws IOException {
        return Files.readAllLines(Path.of("/proc/" + process.pid() + "/status")).stream()
                .filter(line -> line.startsWith(field + ":"))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
                .sum();
    }

    /// Returns what could not be flushed.
    Optional<String> detach(Volume volume) {
        return engine.detach(volume.getVolumeId(), Patience.LIMIT);
    }

    /// Fails all I/O, so that nothing that a failed test left behind can hang.
    void abandonAll() {
        if (!process.isAlive()) {
            start();
        }
        retried(engine::list).forEach(volume -> engine.abandon(volume.getVolumeId()));
    }

    void detachAll() {
        abandonAll();
        engine.list().forEach(volume -> engine.detach(volume.getVolumeId(), Duration.ofSeconds(1)));
    }

    @Override
    public void close() {
        try (engine) {
            detachAll();
        } finally {
            process.close();
        }
    }
}
