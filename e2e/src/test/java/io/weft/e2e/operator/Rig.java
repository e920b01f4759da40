package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.weft.crds.WeftResource;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.e2e.Ports;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/// Lends each test an empty [Cluster] with a running operator, which all tests share, and servers of its own. The
/// operator logs all that it can, and a test fails if that log shows an error or a want of rights.
final class Rig implements BeforeEachCallback, AfterEachCallback {
    private final Deque<AutoCloseable> owned = new ArrayDeque<>();
    private Shared shared;
    private int logStart;

    private static final class Shared implements AutoCloseable {
        final Path directory = Files.createTempDirectory("weft-operator");
        final Cluster cluster = Cluster.start(directory.resolve("cluster"), "controller.yaml");
        Replica operator = startReplica(cluster);

        Shared() throws IOException {}

        @Override
        public void close() throws IOException {
            operator.close();
            cluster.close();
            try (Stream<Path> files = Files.walk(directory)) {
                files.sorted(Comparator.reverseOrder())
                        .forEach(file -> file.toFile().delete());
            }
        }
    }

    static Replica startReplica(Cluster cluster) {
        return cluster.startOperator(
                "-XX:TieredStopAtLevel=1 -Dorg.slf4j.simpleLogger.defaultLogLevel=trace", "--resync-seconds=1");
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        shared = context.getRoot()
                .getStore(ExtensionContext.Namespace.GLOBAL)
                .computeIfAbsent(Shared.class, _ -> start(), Shared.class);
        logStart = operator().awaitLeading().process().err().length();
    }

    private static Shared start() {
        try {
            return new Shared();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void afterEach(ExtensionContext context) throws Exception {
        if (shared == null) {
            return;
        }
        String log = log();
        KubernetesClient client = cluster().client;
        eventually(() -> {
            List<HasMetadata> left = Stream.<Class<? extends HasMetadata>>concat(
                            WeftResource.KINDS.stream(),
                            Stream.of(Node.class, CSINode.class, VolumeAttachment.class, PersistentVolume.class))
                    .<HasMetadata>flatMap(kind -> client.resources(kind).list().getItems().stream())
                    .collect(Collectors.toCollection(ArrayList::new));
            left.addAll(client.secrets().inNamespace(Cluster.NAMESPACE).list().getItems());
            left.forEach(cluster()::purge);
            assertThat(left).isEmpty();
        });
        while (!owned.isEmpty()) {
            owned.pop().close();
        }
        assertThat(log.lines()).noneMatch(line -> line.contains(" ERROR ") || line.contains("is forbidden"));
    }

    Cluster cluster() {
        return shared.cluster;
    }

    Replica operator() {
        return shared.operator;
    }

    /// What the present operator has logged during this test.
    String log() {
        return operator().process().err().substring(logStart);
    }

    /// Makes `successor` the operator, for the tests to come too.
    void handOver(Replica successor) {
        shared.operator.close();
        shared.operator = successor;
        logStart = 0;
    }

    /// Kills the operator, runs `meanwhile`, and starts another. Deleting the Lease spares the wait for it to run out.
    void crashOperator(Runnable meanwhile) {
        operator().process().kill();
        try {
            meanwhile.run();
        } finally {
            cluster().named(Lease.class, "weft-operator").delete();
            handOver(startReplica(cluster()));
        }
        operator().awaitLeading();
    }

    Path newDirectory() throws IOException {
        return Files.createTempDirectory(shared.directory, null);
    }

    <T extends AutoCloseable> T own(T resource) {
        owned.push(resource);
        return resource;
    }

    /// A CDC with no state, which has the operator as a manager.
    CdcOptions cdcOptions(int port, ControllerTls tls) throws IOException {
        return new CdcOptions(newDirectory(), tls)
                .listen(Endpoint.tcp("127.0.0.1", port))
                .manager(cluster().manager());
    }

    Cdc startCdc(int port) throws IOException {
        return own(Cdc.start(cdcOptions(port, ControllerTls.DISABLED)));
    }

    Cdc startCdc() throws IOException {
        return startCdc(Ports.free());
    }

    TestNode addNode(String name, String labels) {
        return own(new TestNode(cluster(), name, labels));
    }

    /// Starts a node plugin in this process, with its socket and its state in `folder`.
    CsiDriver startPlugin(
            String node, Nqn host, Path folder, ImitatedEngine engine, String kubeconfig, Optional<Path> manifests)
            throws IOException {
        var settings = new DriverOptions.Node(
                node, new DriverOptions.Engine.Apart(engine.socket), List.of(), Duration.ofSeconds(45));
        var options = new DriverOptions(
                folder.resolve("csi.sock"), folder, manifests, Optional.of(host), Optional.of(settings), false);
        System.setProperty(
                Config.KUBERNETES_KUBECONFIG_FILE,
                Files.writeString(folder.resolve("kubeconfig"), kubeconfig).toString());
        try {
            return CsiDriver.start(options, own(new Monitoring()));
        } finally {
            System.clearProperty(Config.KUBERNETES_KUBECONFIG_FILE);
        }
    }
}
