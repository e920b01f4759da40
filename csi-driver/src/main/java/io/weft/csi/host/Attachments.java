package io.weft.csi.host;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.micrometer.core.instrument.MeterRegistry;
import io.weft.crds.Connection;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.PathPolicy;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.TlsMode;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Tells the engine how to reach subsystems: at each attach, and again whenever their paths or keys change.
/// In a cluster, it also takes the engine's questions to the [Arbiter].
///
/// Unknown is not empty. Whatever cannot be learned, from the API server or from a CDC, the engine is left to keep.
public final class Attachments implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Attachments.class);

    /// How often the engine is asked which paths and keys it uses.
    private static final Duration ROUND = Duration.ofSeconds(1);

    /// How long an attach waits for a zone or a key that is still on its way.
    private static final Duration SETTLING = Duration.ofSeconds(3);

    private static final Duration SETTLING_POLL = Duration.ofMillis(20);

    private final Host host;
    private final EngineClient engine;
    private final Discovery discovery;
    private final Semaphore changed = new Semaphore(0);
    private final Map<String, Subsystem> sent = new ConcurrentHashMap<>();
    private final Repeats failures = new Repeats(log);
    private final Errands errands = new Errands(failures);
    private final Optional<Arbiter> arbiter;
    private final VolumeEvents events;
    private final Thread follower;
    private volatile boolean engineAnswers;
    private volatile Consumer<List<Volume>> limits = _ -> {};

    public Attachments(Host host, EngineClient engine, MeterRegistry metrics) {
        this.host = host;
        this.engine = engine;
        arbiter = host.membership() instanceof ClusterMembership cluster
                ? Optional.of(cluster.arbiter())
                : Optional.empty();
        discovery = new Discovery(host, metrics, changed::release);
        events = new VolumeEvents(host::warn);
        follower = Thread.ofVirtual().name("attachments").start(this::follow);
    }

    /// Says that the resources have changed. It does not block.
    public void wake() {
        changed.release();
    }

    /// Shows `follower` the engine's volumes at every round.
    public void keepLimitsWith(Consumer<List<Volume>> follower) {
        limits = follower;
    }

    public boolean engineAnswers() {
        return engineAnswers;
    }

    /// Completes the request with the way to the volume's subsystem, and sends it.
    public Volume attach(VolumeHandle handle, AttachRequest.Builder request) throws InterruptedException {
        Subsystem route = awaitRoute(handle);
        try {
            return attach(route, request);
        } catch (StatusRuntimeException e) {
            if (e.getStatus().getCode() != Status.Code.UNAVAILABLE) {
                throw e;
            }
            // The ports or keys that failed may have been replaced in the source a moment ago.
            host.refresh(host.subsystemOf(handle));
            Subsystem newer = awaitRoute(handle);
            if (newer.equals(route)) {
                throw e;
            }
            return attach(newer, request);
        }
    }

    private Volume attach(Subsystem route, AttachRequest.Builder request) {
        try {
            return engine.attach(request.setSubsystem(route).build());
        } finally {
            // The attach carried settings too, and they may have been overtaken while it ran.
            sent.remove(route.getNqn());
            wake();
        }
    }

    private Subsystem awaitRoute(VolumeHandle handle) throws InterruptedException {
        host.membership().aboutToConnect();
        discovery.refresh();
        long deadline = System.nanoTime() + SETTLING.toNanos();
        while (true) {
            try {
                host.membership().requireUniqueIdentity();
                NvmeSubsystem subsystem = host.subsystemOf(handle);
                return route(subsystem, texts(discovery.paths(subsystem)));
            } catch (StatusRuntimeException e) {
                if (System.nanoTime() - deadline > 0) {
                    throw e;
                }
                Thread.sleep(SETTLING_POLL);
            }
        }
    }

    private Subsystem route(NvmeSubsystem subsystem, List<String> paths) {
        Connection connection = subsystem.connection();
        var route = Subsystem.newBuilder()
                .setNqn(subsystem.nqn().value())
                .setHostNqn(host.self().identity().nqn().value())
                .setHostId(host.self().identity().id().toString())
                .addAllPaths(paths)
                .setTls(
                        switch (subsystem.tls().mode()) {
                            case REQUIRED -> TlsMode.TLS_MODE_REQUIRED;
                            case PERMITTED -> TlsMode.TLS_MODE_PERMITTED;
                            case DISABLED -> TlsMode.TLS_MODE_DISABLED;
                        })
                .setArbitrated(arbiter.isPresent())
                .setConcatenate(subsystem.concatenates())
                .setKeyContext(subsystem.ref().toString())
                .setHeaderDigest(connection.headerDigest())
                .setDataDigest(connection.dataDigest())
                .setReconnectLimitSeconds(connection.reconnectLimitSeconds())
                .setPathPolicy(
                        switch (connection.pathPolicy()) {
                            case ROUND_ROBIN -> PathPolicy.PATH_POLICY_ROUND_ROBIN;
                            case QUEUE_DEPTH -> PathPolicy.PATH_POLICY_QUEUE_DEPTH;
                        });
        subsystem.habits().sharesReservations().ifPresent(route::setSharedReservations);
        for (var key : host.sealedKeys(subsystem)) {
            route.addKeys(SealedKey.newBuilder()
                    .setGeneration(key.generation())
                    .setSealed(ByteString.copyFromUtf8(Objects.requireNonNullElse(key.sealed(), "")))
                    .setIdentityVersion(key.identityVersion())
                    .setSealedDhchap(ByteString.copyFromUtf8(Objects.requireNonNullElse(key.sealedDhchap(), ""))));
        }
        return route.build();
    }

    private void follow() {
        try {
            while (!Thread.currentThread().isInterrupted()) {
                try {
                    round();
                    failures.over(this);
                } catch (RuntimeException e) {
                    if (!Thread.currentThread().isInterrupted()) {
                        failures.warn(this, "Cannot keep the engine's paths and keys current", e);
                    }
                }
                var _ = changed.tryAcquire(ROUND.toMillis(), TimeUnit.MILLISECONDS);
                changed.drainPermits();
            }
        } catch (InterruptedException e) {
            log.debug("No longer following the fabric");
        }
    }

    private void round() {
        discovery.followResources();
        List<Volume> volumes = listVolumes();
        volumes.stream().filter(volume -> volume.getQuestion() != 0).forEach(this::answer);
        events.notice(volumes, System.nanoTime());
        errands.start(limits, "Cannot give the engine a volume's new limits", () -> limits.accept(volumes));
        var pathsByNqn = new HashMap<String, List<PathStatus>>();
        volumes.forEach(volume -> pathsByNqn.put(volume.getSubsystemNqn(), volume.getPathsList()));
        sent.keySet().retainAll(pathsByNqn.keySet());

        Set<KeyUse> inUse = new HashSet<>(discovery.keysInUse());
        for (NvmeSubsystem subsystem : host.resources().list(NvmeSubsystem.class)) {
            // Of two resources with one NQN the first counts, as it does for an attach.
            List<PathStatus> paths = pathsByNqn.remove(subsystem.nqn().value());
            if (paths != null) {
                update(subsystem, paths);
                paths.stream()
                        .filter(PathStatus::hasKeyGeneration)
                        .forEach(path -> inUse.add(new KeyUse(subsystem.ref(), path.getKeyGeneration())));
            }
        }
        errands.start(
                KeyUse.class,
                "Cannot report the keys in use",
                () -> host.membership().report(inUse));
    }

    private void answer(Volume asking) {
        arbiter.ifPresent(cluster -> errands.start(
                asking.getVolumeId(),
                "The I/O of " + asking.getVolumeId() + " waits until Kubernetes can say whose the volume is",
                () -> engine.vouch(asking, cluster.isOurs(asking))));
    }

    private List<Volume> listVolumes() {
        try {
            List<Volume> volumes = engine.list();
            engineAnswers = true;
            return volumes;
        } catch (StatusRuntimeException e) {
            engineAnswers = false;
            throw Calls.refusal(
                    Status.UNAVAILABLE,
                    "the engine does not answer (" + e.getStatus().getCode() + ")");
        }
    }

    private void update(NvmeSubsystem subsystem, List<PathStatus> current) {
        try {
            Subsystem route = route(subsystem, pathsOrElse(subsystem, current));
            if (!route.equals(sent.put(route.getNqn(), route))) {
                engine.update(route);
            }
            failures.over(subsystem.name());
        } catch (StatusRuntimeException e) {
            sent.remove(subsystem.nqn().value());
            failures.warn(subsystem.name(), "Volumes on " + subsystem.name() + " keep their paths and keys", e);
        }
    }

    private List<String> pathsOrElse(NvmeSubsystem subsystem, List<PathStatus> current) {
        try {
            return texts(discovery.paths(subsystem));
        } catch (StatusRuntimeException unknown) {
            return current.stream()
                    .map(PathStatus::getEndpoint)
                    .distinct()
                    .sorted()
                    .toList();
        }
    }

    private static List<String> texts(List<Endpoint> paths) {
        return paths.stream().map(Endpoint::toString).distinct().sorted().toList();
    }

    @Override
    public void close() {
        follower.interrupt();
        try {
            follower.join(SETTLING);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        errands.close();
        discovery.close();
    }
}
