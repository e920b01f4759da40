package io.weft.operator.cluster;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElectionConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElector;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaseLock;
import io.javaoperatorsdk.operator.Operator;
import io.javaoperatorsdk.operator.processing.retry.GenericRetry;
import io.micrometer.core.instrument.Gauge;
import io.weft.crds.NvmeHost;
import io.weft.crds.WeftResource;
import io.weft.crds.source.ApiResources;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The operator's life: watch, wait for the lease, lead. A replica that waits keeps its caches warm, and touches
/// neither the cluster nor the fabric.
public final class WeftOperator {
    private static final Logger log = LoggerFactory.getLogger(WeftOperator.class);
    private static final String LEASE = "weft-operator";

    private final @Nullable String namespace;
    private final @Nullable Nqn hostNqn;
    private final Duration resync;
    private final Monitoring monitoring;

    /// Prepares an operator. Null stands for the client's namespace, and for an NQN that is unique to the
    /// cluster.
    public WeftOperator(@Nullable String namespace, @Nullable Nqn hostNqn, Duration resync, Monitoring monitoring) {
        this.namespace = namespace;
        this.hostNqn = hostNqn;
        this.resync = resync;
        this.monitoring = monitoring;
    }

    /// Runs until `stop` completes.
    ///
    /// @throws IOException if it cannot start, or loses the lease
    public void runUntil(CompletableFuture<Void> stop) throws IOException {
        try (KubernetesClient client = connect();
                var resources = new ApiResources(client)) {
            WeftResource.KINDS.stream().filter(kind -> kind != NvmeHost.class).forEach(resources::watch);
            resources.watchTrimmed(NvmeHost.class, Trims::host);
            var settings = new Settings(
                    requireNonNullElse(namespace, requireNonNullElse(client.getNamespace(), "default")),
                    HostIdentity.of(hostNqn == null ? nqnOfCluster(client) : hostNqn),
                    resync);
            resources
                    .watchTrimmed(Node.class, Trims::node)
                    .watch(CSINode.class)
                    .watch(PersistentVolume.class)
                    .watch(VolumeAttachment.class)
                    .watchSecrets(settings.namespace());
            monitoring.readyWhen("watches", resources::isCurrent);
            standForElection(client, settings.namespace(), stop, () -> lead(client, resources, settings, stop));
        } catch (CompletionException e) {
            throw new IOException(requireNonNullElse(e.getCause(), e).getMessage(), e);
        }
    }

    /// Retries are the reconcilers' business. The client's own would hide a wrong address for half a minute.
    private static KubernetesClient connect() {
        Config config = new ConfigBuilder().withRequestRetryBackoffLimit(2).build();
        return new KubernetesClientBuilder().withConfig(config).build();
    }

    private static Nqn nqnOfCluster(KubernetesClient client) {
        return Nqn.of(UUID.fromString(client.namespaces()
                .withName(FabricReconciler.CLUSTER)
                .require()
                .getMetadata()
                .getUid()));
    }

    private void standForElection(
            KubernetesClient client, String leaseNamespace, CompletableFuture<Void> stop, Runnable lead) {
        var elected = new CompletableFuture<Void>();
        Gauge.builder("weft.operator.leader", () -> elected.isDone() ? 1 : 0).register(monitoring.registry());
        // Pods on the host's network share a host name, so that alone would let two lead.
        String identity = requireNonNullElse(System.getenv("HOSTNAME"), "weft") + "_" + UUID.randomUUID();
        var callbacks = new LeaderCallbacks(
                () -> elected.complete(null),
                () -> stop.completeExceptionally(
                        new IOException("lost the Lease " + LEASE + "; start again to stand for election")),
                leader -> log.info("the leader is {}", leader));
        LeaderElector elector = client.leaderElector()
                .withConfig(new LeaderElectionConfigBuilder()
                        .withName(LEASE)
                        .withLock(new LeaseLock(leaseNamespace, LEASE, identity))
                        .withLeaseDuration(Duration.ofSeconds(30))
                        .withRenewDeadline(Duration.ofSeconds(20))
                        .withRetryPeriod(Duration.ofSeconds(2))
                        .withLeaderCallbacks(callbacks)
                        .build())
                .build();
        log.info("waiting for the Lease {}/{} as {}", leaseNamespace, LEASE, identity);
        CompletableFuture<?> election = elector.start();
        try {
            CompletableFuture.anyOf(elected, election, stop).join();
            if (!stop.isDone()) {
                lead.run();
            }
        } finally {
            election.cancel(true);
        }
        // Only now that nothing more will be sent, so that a successor need not wait for the lease to run out.
        elector.release();
    }

    private void lead(
            KubernetesClient client, ApiResources resources, Settings settings, CompletableFuture<Void> stop) {
        var sdk = new Operator(config -> config.withKubernetesClient(client)
                .withCloseClientOnStop(false)
                .withReconciliationTerminationTimeout(Duration.ofSeconds(5)));
        var forEver =
                new GenericRetry().withoutMaxAttempts().setInitialInterval(500).setMaxInterval(10_000);
        try (var fabric = new FabricReconciler(
                new ClientApi(client),
                resources,
                settings,
                InstantSource.system(),
                new OperatorMetrics(monitoring.registry()))) {
            monitoring.aliveWhen("reconciler", fabric::isMoving);
            sdk.register(fabric, config -> config.withRetry(forEver));
            sdk.register(
                    new AttachmentReconciler(resources, monitoring.registry()), config -> config.withRetry(forEver));
            try {
                sdk.start();
                log.info("leading, as host {}", settings.manager().nqn());
                stop.join();
            } finally {
                sdk.stop();
            }
        }
    }
}
