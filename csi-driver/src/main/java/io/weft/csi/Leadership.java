package io.weft.csi;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElectionConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElector;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaderElectionRecord;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaseLock;
import io.weft.csi.provision.internal.Mandate;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.keys.NodePublicKey;
import java.io.IOException;
import java.time.Duration;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The Lease by which one of several controllers acts and the others wait.
final class Leadership implements Mandate, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Leadership.class);
    private static final String LEASE = "weft-controller";
    private static final Duration RETRY = Duration.ofSeconds(1);
    private static final Duration RENEW_DEADLINE = Duration.ofSeconds(25);

    /// What it has over the deadline is for a target to drop the old leader's connections, and for clocks to differ.
    private static final Duration LEASE_DURATION = Duration.ofSeconds(45);

    private final CompletableFuture<Void> elected = new CompletableFuture<>();
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private final Set<Runnable> atWork = ConcurrentHashMap.newKeySet();
    private final KubernetesClient client;
    private final String namespace;
    private final String identity;
    private final LeaderElector elector;
    private final CompletableFuture<?> election;
    private volatile long renewedNanos;

    /// @param key the controller's own, by which a process that restarts in the same pod leads again at once
    Leadership(KubernetesClient client, NodePublicKey key) {
        this.client = client;
        namespace = requireNonNullElse(client.getNamespace(), "default");
        identity = requireNonNullElse(System.getenv("HOSTNAME"), "weft") + "_"
                + UUID.nameUUIDFromBytes(key.text().getBytes(UTF_8));
        elector = client.leaderElector()
                .withConfig(new LeaderElectionConfigBuilder()
                        .withName(LEASE)
                        .withLock(new TimedLock())
                        .withLeaseDuration(LEASE_DURATION)
                        .withRenewDeadline(RENEW_DEADLINE)
                        .withRetryPeriod(RETRY)
                        .withLeaderCallbacks(new LeaderCallbacks(
                                () -> {}, this::end, leader -> log.info("The leader is {}", leader)))
                        .build())
                .build();
        log.info("Waiting for the Lease {}/{} as {}", namespace, LEASE, identity);
        election = elector.start();
        election.whenComplete((_, _) -> end());
        Thread.ofVirtual().name("lease").start(this::endWhenOverdue);
    }

    private final class TimedLock extends LeaseLock {
        TimedLock() {
            super(Leadership.this.namespace, LEASE, identity);
        }

        @Override
        public synchronized void create(KubernetesClient api, LeaderElectionRecord record) {
            long began = System.nanoTime();
            super.create(api, record);
            wrote(record, began);
        }

        @Override
        public synchronized void update(KubernetesClient api, LeaderElectionRecord record) {
            long began = System.nanoTime();
            super.update(api, record);
            wrote(record, began);
        }

        /// The elector takes a process for the leader as soon as it reads its name, which an earlier one may have left.
        private void wrote(LeaderElectionRecord record, long began) {
            if (identity.equals(record.getHolderIdentity())) {
                renewedNanos = began;
                elected.complete(null);
            }
        }
    }

    /// The elector looks at its deadline only between requests, and one of those can hang past it.
    private void endWhenOverdue() {
        CompletableFuture.anyOf(elected, ended).join();
        while (leads()) {
            LockSupport.parkNanos(RETRY.toNanos());
        }
        end();
    }

    private void end() {
        ended.complete(null);
        atWork.forEach(Thread::startVirtualThread);
    }

    CompletableFuture<Void> elected() {
        return elected;
    }

    CompletableFuture<Void> ended() {
        return ended;
    }

    boolean leads() {
        return elected.isDone() && !ended.isDone() && System.nanoTime() - renewedNanos < RENEW_DEADLINE.toNanos();
    }

    /// It asks the API server too, since the clock of a virtual machine can stop with it.
    @Override
    public void confirm() throws IOException {
        try {
            Lease lease = client.leases().inNamespace(namespace).withName(LEASE).get();
            if (lease == null || !identity.equals(lease.getSpec().getHolderIdentity()) || !leads()) {
                throw new IOException("this controller does not hold the Lease " + LEASE);
            }
        } catch (KubernetesClientException e) {
            throw new IOException("cannot read the Lease " + LEASE + ": " + Calls.describe(e), e);
        }
    }

    @Override
    public Work begin(Runnable stop) {
        atWork.add(stop);
        return () -> atWork.remove(stop);
    }

    /// Hands over at once, unless a target may still be carrying out a command: then the Lease is left to run out.
    @Override
    public void close() {
        ended.complete(null);
        boolean idle = atWork.isEmpty();
        election.cancel(true);
        if (idle) {
            elector.release();
        }
    }
}
