package io.weft.csi;

import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.weft.csi.controller.ControllerService;
import io.weft.csi.controller.internal.Gatekeeper;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.engine.EngineServer;
import io.weft.csi.host.Attachments;
import io.weft.csi.host.ClusterMembership;
import io.weft.csi.host.Host;
import io.weft.csi.node.NodeService;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.provision.Sweeper;
import io.weft.csi.provision.internal.Mandate;
import io.weft.csi.rpc.CallMetrics;
import io.weft.csi.rpc.UnixSockets;
import io.weft.csi.state.Closer;
import io.weft.csi.state.FolderLock;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/// The CSI services behind their Unix socket. Closing it leaves every volume staged, for the next driver.
public final class CsiDriver implements AutoCloseable {
    private static final long CALLS_FINISH_SECONDS = 5;

    private final Closer parts = new Closer();
    private final CompletableFuture<Void> deposed = new CompletableFuture<>();
    private final DriverOptions options;
    private final Monitoring monitoring;

    private CsiDriver(DriverOptions options, Monitoring monitoring) {
        this.options = options;
        this.monitoring = monitoring;
    }

    /// Returns once the socket takes calls.
    public static CsiDriver start(DriverOptions options, Monitoring monitoring) throws IOException {
        var driver = new CsiDriver(options, monitoring);
        try {
            driver.serve();
            return driver;
        } catch (IOException | RuntimeException e) {
            driver.close();
            throw e;
        }
    }

    private void serve() throws IOException {
        parts.add(FolderLock.take(options.stateDir(), "csi"));
        ServerBuilder<?> services =
                UnixSockets.server(options.socket()).intercept(new CallMetrics(monitoring.registry()));
        var keyPair = NodeKeyPair.loadOrCreate(options.stateDir().resolve("node-key"));
        // The engine comes first: I/O may be waiting for it, and it needs no API server.
        Optional<DriverOptions.Node> node = options.node();
        Optional<EngineClient> engine = node.isPresent() ? Optional.of(engine(node.get(), keyPair)) : Optional.empty();
        Source source = Source.open(options, keyPair, parts);
        if (node.isPresent()) {
            services.addService(nodeService(node.get(), engine.orElseThrow(), source));
        }
        var ready = new CompletableFuture<Void>();
        source.leadership().ifPresentOrElse(lease -> follow(lease, source, ready), () -> ready.complete(null));
        if (options.controller()) {
            services.addServices(controllerServices(source, ready));
        }
        listen(services.addService(new IdentityService(version(), ready)));
    }

    private void follow(Leadership leadership, Source source, CompletableFuture<Void> ready) {
        Gauge.builder("weft.csi.leader", () -> leadership.leads() ? 1 : 0)
                .description("Whether this controller leads")
                .register(monitoring.registry());
        leadership.ended().thenRun(() -> deposed.complete(null));
        leadership
                .elected()
                .thenRunAsync(
                        () -> {
                            source.host().membership().aboutToConnect();
                            ready.complete(null);
                        },
                        Thread::startVirtualThread);
    }

    private List<ServerServiceDefinition> controllerServices(Source source, CompletableFuture<Void> ready) {
        Optional<Leadership> leadership = source.leadership();
        var provisioning = new Provisioning(
                source.host(), source.ledger(), leadership.isPresent() ? leadership.get() : Mandate.SOLE);
        ready.thenRun(() -> parts.add(new Sweeper(provisioning)));
        source.api()
                .ifPresent(api -> ready.thenRun(
                        () -> parts.add(new Gatekeeper(api, source.resources(), source.ledger(), provisioning))));
        var service = new ControllerService(source.host(), provisioning);
        return Stream.of(service, service.groupController())
                .map(one -> ServerInterceptors.intercept(
                        one, leadership.map(LeaderOnly::new).stream().toList()))
                .toList();
    }

    /// Completes when a controller that stood for election may act no more. Its process should then end.
    public CompletionStage<Void> deposed() {
        return deposed.minimalCompletionStage();
    }

    private EngineClient engine(DriverOptions.Node node, NodeKeyPair keyPair) throws IOException {
        Path socket = switch (node.engine()) {
            case DriverOptions.Engine.Apart(Path theirs) -> theirs;
            case DriverOptions.Engine.Own(EngineOptions settings) -> {
                Path own = options.stateDir().resolve("engine.sock");
                parts.add(EngineServer.start(own, settings, keyPair)).monitorWith(monitoring);
                yield own;
            }
        };
        return parts.add(new EngineClient(socket));
    }

    private NodeService nodeService(DriverOptions.Node node, EngineClient engine, Source source) {
        Host host = source.host();
        Attachments attachments = parts.add(new Attachments(host, engine, monitoring.registry()));
        source.resources().onChange(attachments::wake);
        monitoring.readyWhen("engine", attachments::engineAnswers);
        Counter unflushed = Counter.builder("weft.csi.unflushed.volumes")
                .description("Unstages that gave up writes")
                .register(monitoring.registry());
        var service = new NodeService(
                node.name(), attachments, engine, options.stateDir(), node.unstageTimeout(), (volume, loss) -> {
                    unflushed.increment();
                    host.warn("VolumeNotFlushed", "Volume " + volume + ": " + loss);
                });
        attachments.keepLimitsWith(service.limitFollower(source.records()));
        if (host.membership() instanceof ClusterMembership cluster) {
            parts.add(service.warnPods(cluster.events()));
        }
        return service;
    }

    private void listen(ServerBuilder<?> services) throws IOException {
        Server server = services.build().start();
        parts.add(() -> {
            server.shutdown().awaitTermination(CALLS_FINISH_SECONDS, TimeUnit.SECONDS);
            server.shutdownNow();
        });
        // Whoever can call may mount and delete volumes.
        Files.setPosixFilePermissions(options.socket(), PosixFilePermissions.fromString("rw-------"));
        monitoring.readyWhen("listening", () -> !server.isShutdown());
    }

    private static String version() {
        return Objects.requireNonNullElse(CsiDriver.class.getPackage().getImplementationVersion(), "unpackaged");
    }

    @Override
    public void close() {
        parts.close();
    }
}
