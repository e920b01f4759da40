package io.weft.agent.internal;

import io.fabric8.kubernetes.client.KubernetesClientException;
import io.micrometer.core.instrument.Gauge;
import io.weft.agent.internal.Server.Check;
import io.weft.agent.internal.Subsystem.Health;
import io.weft.crds.AgentStatus;
import io.weft.crds.Condition;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.csi.rpc.Calls;
import io.weft.csi.state.FolderLock;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The agent's loop: restore the server from the state, and then follow the cluster and repair drift.
public final class Agent {
    private static final Logger log = LoggerFactory.getLogger(Agent.class);
    private static final Duration REPAIR_EVERY = Duration.ofSeconds(10);
    private static final Duration RETRY = Duration.ofSeconds(2);
    private static final Duration STUCK_AFTER = Duration.ofMinutes(15);

    /// What to serve.
    ///
    /// @param namespace where the operator keeps the subsystem's Secrets
    public record Options(String subsystem, String namespace, Path stateDir) {
        public Options {
            for (String name : List.of(subsystem, namespace)) {
                if (!name.matches("[a-z0-9]([-a-z0-9.]{0,61}[a-z0-9])?")) {
                    throw new BadInputException(
                            Printable.quote(name) + " cannot be the name of a subsystem or a namespace");
                }
            }
        }
    }

    private final Semaphore changes = new Semaphore(0);
    private final Semaphore answers = new Semaphore(0);
    private final Options options;
    private final Server server;
    private volatile Optional<Subsystem> subsystem = Optional.empty();
    private volatile Health health =
            new Health(Optional.empty(), false, List.of("the operator has yet to publish its keys"));
    private volatile int volumeCount;
    private volatile long movedNanos = System.nanoTime();
    private volatile boolean stopping;
    private Optional<String> refusal = Optional.empty();
    private List<String> followed = List.of();
    private long repairDueNanos;

    public Agent(Options options, Server server) {
        this.options = options;
        this.server = server;
    }

    /// Makes [#run] return after the step that it is at. Volumes go on being served.
    public void stop() {
        stopping = true;
        changes.release();
    }

    /// Runs until it is stopped, on a platform thread, to which the kernel ties the right to its keyring.
    ///
    /// @param started called once the server is as the state says
    public void run(Monitoring monitoring, Runnable started) throws IOException, InterruptedException {
        requireFit();
        var state = new StateFolder(options.stateDir());
        try (var _ = FolderLock.take(options.stateDir(), "agent")) {
            subsystem = Subsystem.stored(server, state);
            repair();
            started.run();
            Thread reclaimer = Thread.ofVirtual().name("reclaimer").start(this::reclaim);
            try (var cluster = new Cluster(options.subsystem(), options.namespace(), changes::release)) {
                monitor(monitoring, cluster);
                while (!stopping) {
                    Duration pause = pass(cluster, state);
                    movedNanos = System.nanoTime();
                    var _ = changes.tryAcquire(pause.toNanos(), TimeUnit.NANOSECONDS);
                    changes.drainPermits();
                }
            } finally {
                reclaimer.interrupt();
            }
        }
    }

    private void requireFit() throws IOException {
        var failures = new ArrayList<String>();
        for (Check check : server.examine()) {
            switch (check.verdict()) {
                case OK -> {}
                case WARNING -> log.warn("{}: {}", check.subject(), check.detail());
                case FAILURE -> failures.add(check.subject() + ": " + check.detail());
            }
        }
        if (!failures.isEmpty()) {
            throw new IOException(String.join("; ", failures));
        }
    }

    /// Serves one request at most, so that keys never wait behind a queue. Returns how long to wait for news.
    private Duration pass(Cluster cluster, StateFolder state) {
        Optional<NvmeSubsystem> wanted = cluster.subsystem().filter(this::isOurs);
        boolean news = wanted.isPresent() && follow(cluster, wanted.get(), state);
        if (news || System.nanoTime() - repairDueNanos >= 0) {
            repair();
        }
        try {
            if (wanted.filter(this::isOurs).isPresent()) {
                report(cluster, wanted.get());
                Optional<NvmeVolume> request = cluster.nextRequest();
                if (request.isPresent() && subsystem.isPresent()) {
                    cluster.answer(
                            request.get(), subsystem.get().serve(request.get().getSpec()));
                    answers.release();
                    return Duration.ZERO;
                }
            }
        } catch (KubernetesClientException e) {
            log.warn("Cannot write to the API server: {}", Calls.describe(e));
            return RETRY;
        }
        return Duration.ofNanos(repairDueNanos - System.nanoTime());
    }

    private boolean isOurs(NvmeSubsystem wanted) {
        AgentStatus reported = wanted.status().agent();
        if (!wanted.hasAgent()) {
            refuse("NvmeSubsystem " + wanted.name() + " is left alone until its spec.agent is true");
            return false;
        }
        if (reported != null
                && health.usage()
                        .filter(usage -> !usage.id().equals(reported.pool()))
                        .isPresent()) {
            refuse("NvmeSubsystem " + wanted.name()
                    + " is served from another pool; if that is gone, remove status.agent");
            return false;
        }
        return true;
    }

    private boolean follow(Cluster cluster, NvmeSubsystem wanted, StateFolder state) {
        List<String> version = cluster.fabricVersion();
        if (version.equals(followed)) {
            return false;
        }
        try {
            // It may be newer than the version, which then only makes for one more look.
            Optional<Fabric> fabric = cluster.fabric(cluster.subsystem().orElse(wanted), server.derivesKeys());
            boolean news = fabric.isPresent()
                    && (subsystem.isEmpty() || subsystem.get().follow(fabric.get()));
            if (news && subsystem.isEmpty()) {
                subsystem = Optional.of(Subsystem.begin(server, state, fabric.orElseThrow()));
            }
            followed = version;
            refusal = Optional.empty();
            return news;
        } catch (IOException | BadInputException e) {
            refuse(Calls.describe(e));
            return false;
        }
    }

    private void refuse(String why) {
        if (!refusal.equals(Optional.of(why))) {
            log.warn("{}", why);
        }
        refusal = Optional.of(why);
    }

    private void repair() {
        if (subsystem.isPresent()) {
            Health found = subsystem.get().repair();
            found.troubles().stream()
                    .filter(trouble -> !health.troubles().contains(trouble))
                    .forEach(trouble -> log.warn("{}", trouble));
            health = found;
            volumeCount = subsystem.get().volumeCount();
        }
        repairDueNanos = System.nanoTime() + (health.usage().isEmpty() ? RETRY : REPAIR_EVERY).toNanos();
    }

    private void reclaim() {
        while (true) {
            try {
                var _ = answers.tryAcquire(REPAIR_EVERY.toSeconds(), TimeUnit.SECONDS);
                // One round for a burst of deletions.
                Thread.sleep(RETRY);
                answers.drainPermits();
                if (subsystem.isPresent()) {
                    subsystem.get().reclaim();
                }
            } catch (IOException e) {
                log.warn("Cannot free the space of deleted volumes yet: {}", Calls.describe(e));
            } catch (InterruptedException e) {
                return;
            }
        }
    }

    private void report(Cluster cluster, NvmeSubsystem current) {
        Optional<String> trouble = refusal.or(() -> health.troubles().stream().findFirst());
        var conditions = new ArrayList<Condition>();
        conditions.add(condition(
                current,
                AgentStatus.SERVING,
                "Serving",
                refusal.isPresent() ? "SpecRefused" : "ServerTrouble",
                trouble));
        health.usage()
                .ifPresent(usage -> conditions.add(condition(
                        current,
                        AgentStatus.POOL_HAS_ROOM,
                        "HasRoom",
                        "PoolFilling",
                        Optional.of(usage.advice()).filter(_ -> usage.isFilling()))));
        cluster.report(
                current,
                health.usage()
                        .map(usage -> new AgentStatus(
                                usage.id(),
                                usage.freeBytes(),
                                usage.bytes(),
                                usage.blockSize(),
                                usage.unitBytes(),
                                health.reservations())),
                conditions);
    }

    private static Condition condition(
            NvmeSubsystem owner, String type, String well, String otherwise, Optional<String> trouble) {
        String status = trouble.isEmpty() ? "True" : "False";
        String since = owner.status()
                .condition(type)
                .filter(before -> before.status().equals(status))
                .map(Condition::lastTransitionTime)
                .orElseGet(() -> Instant.now().truncatedTo(ChronoUnit.SECONDS).toString());
        return new Condition(
                type,
                status,
                trouble.isEmpty() ? well : otherwise,
                trouble.orElse(null),
                since,
                owner.getMetadata().getGeneration());
    }

    private void monitor(Monitoring monitoring, Cluster cluster) {
        monitoring.aliveWhen("loop", () -> System.nanoTime() - movedNanos < STUCK_AFTER.toNanos());
        monitoring.readyWhen("serving", () -> health.troubles().isEmpty());
        BiConsumer<String, Supplier<Number>> gauge = (name, value) -> Gauge.builder("weft.agent." + name, value)
                .tag("subsystem", options.subsystem())
                .register(monitoring.registry());
        gauge.accept("serving", () -> health.troubles().isEmpty() ? 1 : 0);
        gauge.accept("api.connected", () -> cluster.isConnected() ? 1 : 0);
        gauge.accept("volumes", () -> volumeCount);
        gauge.accept(
                "pool.data.ratio", () -> health.usage().map(Pool.Usage::data).orElse(Double.NaN));
        gauge.accept(
                "pool.metadata.ratio",
                () -> health.usage().map(Pool.Usage::metadata).orElse(Double.NaN));
    }
}
