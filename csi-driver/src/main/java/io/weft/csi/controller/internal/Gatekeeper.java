package io.weft.csi.controller.internal;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Permit;
import io.weft.crds.source.ApiResources;
import io.weft.crds.source.LiveResources;
import io.weft.csi.provision.Ledger;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.rpc.Calls;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Keeps each target's lists of hosts equal to the [Permit]s on the VolumeAttachments. A subsystem has one [Round] at a
/// time, and waits for no other. One that has never asked for access control is left alone.
public final class Gatekeeper implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Gatekeeper.class);
    private static final Duration FIRST_RETRY = Duration.ofMillis(200);
    private static final Duration LAST_RETRY = Duration.ofSeconds(5);

    /// For a target that has been upgraded, or restored from a backup.
    private static final Duration RESYNC = Duration.ofMinutes(1);

    private final KubernetesClient client;
    private final LiveResources resources;
    private final Provisioning provisioning;
    private final Round.Cluster cluster;
    private final Semaphore changed = new Semaphore(0);
    private final Thread thread;

    /// By the subsystem's UID.
    private final Map<String, Watch> watches = new HashMap<>();

    private @Nullable ApiResources attachments;
    private volatile boolean closed;

    /// Starts it. Only the leader may, so that what it reads is no older than what the last leader acted on.
    public Gatekeeper(KubernetesClient client, LiveResources resources, Ledger ledger, Provisioning provisioning) {
        this.client = client;
        this.resources = resources;
        this.provisioning = provisioning;
        cluster = new ApiCluster(client, resources, ledger);
        resources.onChange(changed::release);
        thread = Thread.ofVirtual().name("gatekeeper").start(this::keep);
    }

    /// One subsystem's rounds.
    private final class Watch {
        private @Nullable Demand last;
        private @Nullable Thread round;
        private Optional<String> trouble = Optional.empty();
        private Duration retry = FIRST_RETRY;
        private long dueNanos;

        /// Starts a round if one is called for, and returns how long it is until time alone calls for the next.
        synchronized long follow(Demand demand) {
            if (round == null && (last == null || demand.isNewsAfter(last) || System.nanoTime() - dueNanos >= 0)) {
                last = demand;
                round = Thread.startVirtualThread(() -> ended(demand.subsystem(), attempt(demand)));
            }
            return round == null ? dueNanos - System.nanoTime() : Long.MAX_VALUE;
        }

        private Optional<String> attempt(Demand demand) {
            try {
                return new Round(demand, cluster).run(provisioning);
            } catch (RuntimeException e) {
                return Optional.of(Calls.describe(e));
            }
        }

        private synchronized void ended(NvmeSubsystem subsystem, Optional<String> now) {
            now.filter(_ -> !now.equals(trouble))
                    .ifPresent(why -> log.warn("Access to subsystem {} is not settled: {}", subsystem.name(), why));
            trouble = now;
            dueNanos = System.nanoTime() + (now.isEmpty() ? RESYNC : retry).toNanos();
            retry = now.isEmpty() ? FIRST_RETRY : Duration.ofNanos(Math.min(2 * retry.toNanos(), LAST_RETRY.toNanos()));
            round = null;
            changed.release();
        }

        synchronized boolean isIdle() {
            return round == null;
        }

        synchronized void stop() {
            if (round != null) {
                round.interrupt();
            }
        }
    }

    private void keep() {
        try {
            while (!closed) {
                try {
                    var _ = changed.tryAcquire(startRounds(), TimeUnit.NANOSECONDS);
                    changed.drainPermits();
                } catch (RuntimeException e) {
                    log.warn("Cannot control access to volumes: {}", Calls.describe(e));
                    Thread.sleep(LAST_RETRY);
                }
            }
        } catch (InterruptedException e) {
            log.debug("No longer controlling access");
        } finally {
            watches.values().forEach(Watch::stop);
            if (attachments != null) {
                attachments.close();
            }
        }
    }

    /// Returns how long to wait if nothing changes.
    private long startRounds() {
        List<NvmeSubsystem> all = resources.list(NvmeSubsystem.class);
        List<NvmeSubsystem> kept = all.stream()
                .filter(subsystem -> subsystem.getSpec().accessControl() != null
                        || AccessReport.of(subsystem).isPresent())
                .filter(subsystem -> Permit.decides(subsystem, all))
                .toList();
        List<String> uids = kept.stream().map(Gatekeeper::uidOf).toList();
        watches.entrySet()
                .removeIf(watch ->
                        !uids.contains(watch.getKey()) && watch.getValue().isIdle());
        List<Demand.Permitted> permitted = kept.stream().anyMatch(NvmeSubsystem::controlsAccess)
                ? Demand.permitted(attachments().list(VolumeAttachment.class))
                : List.of();
        long wait = Long.MAX_VALUE;
        for (NvmeSubsystem subsystem : kept) {
            Watch watch = watches.computeIfAbsent(uidOf(subsystem), _ -> new Watch());
            wait = Math.min(wait, watch.follow(Demand.of(subsystem, permitted)));
        }
        return wait;
    }

    private static String uidOf(NvmeSubsystem subsystem) {
        return subsystem.getMetadata().getUid();
    }

    /// Watched only once they are needed, since the role of an earlier release does not allow it.
    private ApiResources attachments() {
        if (attachments == null) {
            attachments = new ApiResources(client).watchTrimmed(VolumeAttachment.class, attachment -> {
                attachment.getMetadata().setManagedFields(List.of());
                return attachment;
            });
            attachments.onChange(changed::release);
        }
        return attachments;
    }

    @Override
    public void close() {
        closed = true;
        thread.interrupt();
    }
}
