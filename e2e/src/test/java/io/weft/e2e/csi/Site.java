package io.weft.e2e.csi;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.MeterRegistry;
import io.weft.crds.VolumeHandle;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.Nvmet;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A folder of manifests, a target that requires TLS, and the nodes that use them. Closing it unstages whatever a test
/// left staged.
final class Site implements AutoCloseable {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:array-a");
    static final long MIB = 1 << 20;

    private record Driver(CsiDriver services, Monitoring monitoring) {}

    private final Closer parts = new Closer();
    private final Path root;
    private final ConfiguredKey key = ConfiguredKey.generate();
    private final Endpoint port = Endpoint.tcp("127.0.0.1", Ports.free());
    private final Endpoint secondPort = Endpoint.tcp("127.0.0.1", Ports.free());
    private final Map<String, Driver> drivers = new HashMap<>();
    private final Set<String> hosts = new HashSet<>();
    private @Nullable Target target;

    Site(Path root) throws IOException {
        Tools.requireLoopDevices();
        Tools.requireInstalled("mkfs.ext4", "mkfs.xfs");
        this.root = root;
        parts.add(this::stopTarget);
        startTarget();
        declareSecret("array-a-psk", key);
        declareSubsystem(port, "");
    }

    Path manifests() {
        return root.resolve("manifests");
    }

    Endpoint port() {
        return port;
    }

    /// One that the manifests do not name until a test says so.
    Endpoint secondPort() {
        return secondPort;
    }

    ConfiguredKey key() {
        return key;
    }

    /// Writes one manifest, or replaces it.
    void declare(String name, String yaml) throws IOException {
        DurableFiles.write(manifests().resolve(name + ".yaml"), yaml);
    }

    void declareSecret(String name, ConfiguredKey content) throws IOException {
        declare(name, """
                apiVersion: v1
                kind: Secret
                metadata: {name: %s}
                stringData: {psk: "%s"}
                """.formatted(name, content.reveal()));
    }

    /// Declares the target as `array-a`, reached at `at`, with `more` as a further line of its spec.
    void declareSubsystem(Endpoint at, String more) throws IOException {
        declare("array-a", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array-a}
                spec:
                  nqn: %s
                  ports: [{transport: tcp, address: 127.0.0.1, port: %d, portId: 1}]
                  tls: {secretRef: {name: array-a-psk}}
                  %s
                """.formatted(NQN, at.port(), more));
    }

    /// Opens a port on a Linux target, and declares that as the only subsystem.
    void declarePool(Nvmet nvmet, String... pool) throws IOException {
        declare("array-a", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: linux}
                spec:
                  nqn: %s
                  ports: [{transport: tcp, address: 127.0.0.1, port: %d, portId: 1}]
                  pool: %s
                """.formatted(nvmet.nqn(), nvmet.listen().endpoint().port(), List.of(pool)));
    }

    void startTarget() throws IOException {
        var tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key));
        target = Target.start(new TargetOptions(NQN, root.resolve("target"), tls)
                .listen(port)
                .listen(secondPort)
                .allowAnyHost()
                .capacity(1L << 40)
                .threads(1));
    }

    /// Replaces the target in this process by `weft target`.
    Running targetAsProcess() throws IOException {
        stopTarget();
        Path keys = root.resolve("keys");
        DurableFiles.write(keys.resolve("psk"), key.reveal());
        return Weft.serve(
                "target",
                "--listen=" + port.authority(),
                "--state-dir=" + root.resolve("target"),
                "--nqn=" + NQN,
                "--keys=" + keys,
                "--allow-any-host");
    }

    void stopTarget() throws IOException {
        if (target != null) {
            target.close();
            target = null;
        }
    }

    /// Where the target keeps a volume's data.
    Path fileOf(Volume volume) throws IOException {
        String id = VolumeHandle.parse(volume.getVolumeId()).namespaceId();
        try (Stream<Path> files = Files.walk(root.resolve("target"))) {
            return files.filter(file -> file.toString().contains(id)).findAny().orElseThrow();
        }
    }

    /// The target's attached namespaces.
    List<UUID> namespaces() {
        return requireNonNull(target).namespaces();
    }

    /// A node whose driver and engine run in this process, which saves starting a JVM.
    Kubelet node(String name) throws IOException {
        return node(name, Duration.ofSeconds(DriverOptions.Node.DEFAULT_UNSTAGE_SECONDS));
    }

    Kubelet node(String name, Duration unstageTimeout) throws IOException {
        declareHost(name);
        var engine = new DriverOptions.Engine.Own(EngineOptions.in(stateOf(name)));
        var node = new DriverOptions.Node(name, engine, List.of(), unstageTimeout);
        var options = new DriverOptions(
                socketOf(name), stateOf(name), Optional.of(manifests()), Optional.empty(), Optional.of(node), true);
        return start(name, options);
    }

    /// Starts a driver in this process, on the socket of `name`.
    Kubelet start(String name, DriverOptions options) throws IOException {
        var monitoring = parts.add(new Monitoring());
        drivers.put(name, new Driver(parts.add(CsiDriver.start(options, monitoring)), monitoring));
        return kubelet(name);
    }

    void stop(String node) {
        requireNonNull(drivers.get(node)).services().close();
    }

    MeterRegistry metricsOf(String node) {
        return requireNonNull(drivers.get(node)).monitoring().registry();
    }

    /// Starts `weft csi` for a node, or starts it again.
    Running driver(String name, Object... more) throws IOException {
        declareHost(name);
        return parts.add(Weft.serve(
                "csi",
                "--endpoint=unix://" + socketOf(name),
                "--node-id=" + name,
                "--state-dir=" + stateOf(name),
                "--manifests=" + manifests(),
                more));
    }

    Kubelet kubelet(String name) {
        return parts.add(new Kubelet(socketOf(name), root.resolve(name + "-kubelet")));
    }

    Path stateOf(String node) {
        return root.resolve(node);
    }

    Path socketOf(String node) {
        return root.resolve(node + ".sock");
    }

    /// Left to themselves, all the nodes on one machine would take its SMBIOS UUID.
    private void declareHost(String name) throws IOException {
        if (hosts.add(name)) {
            HostIdentity identity = identityOf(name);
            declare(name, """
                    apiVersion: nvmeof.weft.io/v1alpha1
                    kind: NvmeHost
                    metadata: {name: %s}
                    spec: {hostNqn: "%s", hostId: "%s"}
                    """.formatted(name, identity.nqn(), identity.id()));
        }
    }

    static HostIdentity identityOf(String node) {
        return HostIdentity.of(UUID.nameUUIDFromBytes(node.getBytes(UTF_8)));
    }

    @Override
    public void close() {
        parts.close();
    }
}
