package io.weft.cli.demo;

import io.weft.blockdev.holder.Holder;
import io.weft.blockdev.linux.Await;
import io.weft.crds.KeyOwner;
import io.weft.crds.source.Manifests;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsException;
import io.weft.nvme.tls.TlsMode;
import io.weft.operator.ManifestApply;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/// The demo's servers, and a temporary folder with their keys, their state and a copy of the examples.
final class Lab implements AutoCloseable {
    private static final Nqn ADMINISTRATOR = new Nqn("nqn.2026-01.io.weft:demo");
    private static final Endpoint ANY_PORT = Endpoint.tcp("127.0.0.1", 0);
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final Closer parts = new Closer();
    private final Examples examples = Examples.find();
    private final ConfiguredKey cdcKey = ConfiguredKey.generate();
    private final Path folder = Files.createTempDirectory("weft-demo");
    private final KeyDirectory targetKeys;
    private final Target target;
    private final Cdc cdc;
    private ConfiguredKey key = ConfiguredKey.generate();

    Lab() throws IOException {
        parts.add(this::deleteFolder);
        try {
            targetKeys = parts.add(KeyDirectory.open(Files.createDirectory(folder.resolve("keys"))));
            acceptOnTarget(key);
            var options = new TargetOptions(
                            examples.subsystem().nqn(),
                            folder.resolve("target"),
                            ControllerTls.of(TlsMode.REQUIRED, targetKeys))
                    .listen(ANY_PORT)
                    .capacity(1L << 30)
                    .threads(1);
            examples.hosts().forEach(options::allowHost);
            target = parts.add(Target.start(options));
            cdc = parts.add(Cdc.start(
                    new CdcOptions(folder.resolve("cdc"), ControllerTls.of(TlsMode.REQUIRED, KeySource.of(cdcKey)))
                            .listen(ANY_PORT)
                            .manager(ADMINISTRATOR)));
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    Path folder() {
        return folder;
    }

    String targetPort() {
        return target.endpoint().authority();
    }

    String cdcPort() {
        return cdc.endpoint().authority();
    }

    boolean targetIsEmpty() {
        return target.namespaces().isEmpty();
    }

    /// Does what `weft apply` does, and returns the number of changes.
    int apply() throws IOException {
        examples.copyTo(manifests(), cdc.endpoint(), target.endpoint());
        writeSecret(examples.controller(), cdcKey);
        editSecret(key);
        var administrator = ConnectOptions.of(HostIdentity.of(ADMINISTRATOR), HostTls.DISABLED);
        return new ManifestApply(Manifests.read(manifests()), administrator, false, _ -> {})
                .run().stream().mapToInt(report -> report.changes().size()).sum();
    }

    /// What is in the subsystem's Secret.
    ConfiguredKey key() {
        return key;
    }

    void editSecret(ConfiguredKey next) throws IOException {
        writeSecret(examples.subsystem(), next);
        key = next;
    }

    private void writeSecret(KeyOwner owner, ConfiguredKey content) throws IOException {
        String name = owner.tls().secretName().orElseThrow();
        DurableFiles.write(manifests().resolve(name + ".yaml"), """
                apiVersion: v1
                kind: Secret
                metadata: {name: %s}
                stringData: {psk: "%s"}
                """.formatted(name, content.reveal()));
    }

    void acceptOnTarget(ConfiguredKey... keys) throws IOException {
        Path draft = Files.write(
                folder.resolve("psk"),
                Stream.of(keys).map(ConfiguredKey::reveal).toList());
        Files.move(draft, folder.resolve("keys/psk"), StandardCopyOption.ATOMIC_MOVE);
        targetKeys.reload();
    }

    ConnectOptions connectAs(String node, ConfiguredKey with) {
        return ConnectOptions.of(examples.identityOf(node), HostTls.required(with));
    }

    List<DiscoveryEntry> discoverAs(String node) throws IOException {
        try (var client = DiscoveryClient.connect(cdc.endpoint(), connectAs(node, cdcKey))) {
            return client.subsystems();
        }
    }

    /// False only if the handshake is refused. Any other failure is thrown.
    boolean targetAdmits(String node, ConfiguredKey with) throws IOException {
        try (var _ = Controller.connect(target.endpoint(), examples.subsystem().nqn(), connectAs(node, with))) {
            return true;
        } catch (IOException e) {
            if (Stream.iterate(e, Objects::nonNull, Throwable::getCause).anyMatch(TlsException.class::isInstance)) {
                return false;
            }
            throw e;
        }
    }

    /// Starts what `weft csi --manifests` runs.
    CsiClient startDriver(String name) throws IOException {
        // The engine would start a holder in a process of its own, which is made to outlive this one.
        Path holder = folder.resolve("holder.sock");
        parts.add(Holder.start(holder));
        var engine = new EngineOptions(nodeState(), Optional.of(holder), Frontend.FRONTEND_LOOP, 1);
        var node = new DriverOptions.Node(name, new DriverOptions.Engine.Own(engine), List.of(), Duration.ofSeconds(5));
        Path socket = folder.resolve("csi.sock");
        var options = new DriverOptions(
                socket, nodeState(), Optional.of(manifests()), Optional.empty(), Optional.of(node), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        return parts.add(new CsiClient(socket));
    }

    EngineClient engine() {
        return parts.add(new EngineClient(nodeState().resolve("engine.sock")));
    }

    private Path nodeState() {
        return folder.resolve("node");
    }

    private Path manifests() {
        return folder.resolve("manifests");
    }

    static void await(String what, BooleanSupplier condition) throws IOException {
        if (!Await.until(condition::getAsBoolean, PATIENCE)) {
            throw new IOException("the demo failed: it waited " + PATIENCE.toSeconds() + " s for " + what);
        }
    }

    private void deleteFolder() throws IOException {
        try (Stream<Path> tree = Files.walk(folder)) {
            for (Path path : tree.toList().reversed()) {
                Files.deleteIfExists(path);
            }
        }
    }

    @Override
    public void close() {
        parts.close();
    }
}
