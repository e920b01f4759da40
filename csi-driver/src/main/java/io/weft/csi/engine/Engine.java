package io.weft.csi.engine;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.weft.blockdev.DeviceBusyException;
import io.weft.blockdev.holder.Deposits;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.InFlight;
import io.weft.nvme.BadInputException;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NoSuchNamespaceException;
import io.weft.nvme.host.Session;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.text.Printable;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The volumes of one node. `engine.proto` describes the calls.
final class Engine implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Engine.class);

    private static final int MAX_VOLUME_ID_BYTES = 1024;
    private static final int MAX_HANDLES_NAMED = 16;

    /// Together with the drain and the flush, within the 25 s that a stopping process has.
    private static final Duration HOLDER_PATIENCE = Duration.ofSeconds(10);

    private static final Duration DRAIN = Duration.ofSeconds(3);

    private final NodeKeyPair keyPair;
    private final Frontend defaultFrontend;
    private final Deposits deposits;
    private final Frontends frontends;
    private final Records<VolumeRecord> volumeRecords;
    private final Records<SessionRecord> sessionRecords;
    private final InFlight inFlight = new InFlight();
    private final Map<UUID, SharedSession> sessions = new ConcurrentHashMap<>();
    private final Map<String, Attachment> attachments = new ConcurrentSkipListMap<>();
    private final Map<String, Map.Entry<UUID, VolumeRecord>> unrestored = new ConcurrentHashMap<>();

    /// @param folder locked by the caller
    Engine(Path folder, NodeKeyPair keyPair, Frontend defaultFrontend, Deposits deposits, EventLoops loops) {
        this.keyPair = keyPair;
        this.defaultFrontend = defaultFrontend;
        this.deposits = deposits;
        frontends = Frontends.recoverable(deposits, loops);
        volumeRecords = new Records<>(folder, "volume", VolumeRecord.parser());
        sessionRecords = new Records<>(folder, "session", SessionRecord.parser());
    }

    /// Serves the devices of the last engine again, and removes those that did not outlive it. It asks no one.
    void restore() throws IOException {
        Map<UUID, VolumeRecord> volumes = volumeRecords.readAll();
        Map<UUID, SessionRecord> lastSessions = sessionRecords.readAll();
        lastSessions.forEach((id, last) -> sessions.put(id, newSession(id, last)));
        for (var session : lastSessions.entrySet()) {
            String id = session.getKey().toString();
            var its = new HashMap<>(volumes);
            its.values().removeIf(stored -> !stored.getSessionId().equals(id));
            volumes.keySet().removeAll(its.keySet());
            if (!its.isEmpty()) {
                restore(session.getValue().getSubsystem(), its);
            }
        }
        volumes.forEach((deviceId, stored) -> cannotRestore(deviceId, stored, "the record of its session is lost"));
        for (UUID held : deposits.ids()) {
            if (!volumeRecords.has(held)) {
                frontends.loop().removeOrphan(held);
            }
        }
    }

    private void restore(Subsystem subsystem, Map<UUID, VolumeRecord> volumes) throws IOException {
        Route route;
        try {
            route = Route.of(subsystem, keyPair);
        } catch (BadInputException e) {
            volumes.forEach((deviceId, stored) -> cannotRestore(deviceId, stored, Calls.describe(e)));
            return;
        }
        // This count keeps the session open between a volume that is gone and one that is not.
        SharedSession shared = sessionFor(route);
        Attachment.Context context = context(shared, shared.acquire(route));
        for (var volume : volumes.entrySet()) {
            VolumeRecord stored = volume.getValue();
            try {
                Optional<Attachment> restored = Attachment.restore(context, volume.getKey(), stored);
                if (restored.isPresent()) {
                    shared.acquire(route);
                    attachments.put(stored.getVolumeId(), restored.get());
                } else {
                    log.warn("the device of {} did not outlive the last engine", stored.getVolumeId());
                    discard(volume.getKey(), stored);
                }
            } catch (IOException | RuntimeException e) {
                cannotRestore(volume.getKey(), stored, Calls.describe(e));
            }
        }
        shared.release(true, !unrestored.isEmpty());
    }

    /// The device is kept, because the cause may be mended by the next start.
    private void cannotRestore(UUID deviceId, VolumeRecord stored, String reason) {
        log.error("I/O to {} waits until it is detached or the engine restarts: {}", stored.getVolumeId(), reason);
        unrestored.put(stored.getVolumeId(), Map.entry(deviceId, stored));
    }

    private void discard(UUID deviceId, VolumeRecord stored) throws IOException {
        frontends.get(stored.getFrontend()).removeOrphan(deviceId);
        volumeRecords.delete(deviceId);
    }

    Volume attach(AttachRequest request) throws IOException {
        String volumeId = request.getVolumeId();
        if (volumeId.isEmpty() || volumeId.getBytes(UTF_8).length > MAX_VOLUME_ID_BYTES) {
            throw new BadInputException("a volume ID must have from 1 to " + MAX_VOLUME_ID_BYTES + " bytes");
        }
        Route route = Route.of(request.getSubsystem(), keyPair);
        VolumeRecord.Builder wanted = VolumeRecord.newBuilder()
                .setVolumeId(volumeId)
                .setSessionId(route.sessionId().toString())
                .setNamespaceId(
                        Route.uuid(request.getNamespaceId(), "the namespace ID").toString())
                .setReadOnly(request.getReadOnly());
        if (request.hasPlacementHandle()) {
            wanted.setPlacementHandle(request.getPlacementHandle());
        }
        try (var _ = inFlight.claim(volumeId)) {
            Attachment attachment = attachments.get(volumeId);
            if (unrestored.containsKey(volumeId) || (attachment != null && attachment.hasFailed())) {
                throw Calls.refusal(Status.FAILED_PRECONDITION, "the volume's device has failed; detach it first");
            }
            if (attachment == null) {
                boolean free = request.getFrontend() == Frontend.FRONTEND_AUTO;
                wanted.setFrontend(frontends.choose(free ? defaultFrontend : request.getFrontend()));
                attachment = create(route, wanted, request);
                attachments.put(volumeId, attachment);
                if (!deposits.awaitHeld(HOLDER_PATIENCE)) {
                    log.warn("no holder is running, so loop devices would not survive a restart of the engine");
                }
            } else {
                requireSame(attachment.stored(), wanted.build());
                sessionFor(route).update(route);
            }
            return attachment.describe();
        }
    }

    private static void requireSame(VolumeRecord attached, VolumeRecord wanted) {
        if (!attached.getSessionId().equals(wanted.getSessionId())
                || !attached.getNamespaceId().equals(wanted.getNamespaceId())
                || attached.getReadOnly() != wanted.getReadOnly()) {
            throw Calls.refusal(
                    Status.ALREADY_EXISTS,
                    "the volume is already attached, %s, to namespace %s; detach it first"
                            .formatted(attached.getReadOnly() ? "read-only" : "writable", attached.getNamespaceId()));
        }
    }

    private Attachment create(Route route, VolumeRecord.Builder wanted, AttachRequest request) throws IOException {
        SharedSession shared = sessionFor(route);
        Session session = shared.acquire(route);
        try {
            Namespace namespace = open(shared, session, wanted);
            return Attachment.create(context(shared, session), wanted, namespace, claim(namespace, request));
        } catch (IOException | RuntimeException e) {
            shared.release(true, false);
            throw e;
        }
    }

    private static Namespace open(SharedSession shared, Session session, VolumeRecord.Builder wanted) {
        try {
            shared.awaitEarlierWrites();
            return session.open(UUID.fromString(wanted.getNamespaceId()), wanted.getReadOnly());
        } catch (IOException e) {
            throw Calls.refusal(
                    e instanceof NoSuchNamespaceException ? Status.NOT_FOUND : Status.UNAVAILABLE, Calls.describe(e));
        }
    }

    private static WriteRight claim(Namespace namespace, AttachRequest request) {
        try {
            if (request.hasPlacementHandle()) {
                requireHandle(namespace.placementHandles(), request.getPlacementHandle());
            }
            return request.getSingleWriter() ? WriteRight.seize(namespace) : WriteRight.SHARED;
        } catch (IOException e) {
            namespace.close();
            throw Calls.refusal(Status.UNAVAILABLE, Calls.describe(e));
        } catch (RuntimeException e) {
            namespace.close();
            throw e;
        }
    }

    private static void requireHandle(List<Integer> handles, int handle) {
        if (!handles.contains(handle)) {
            String offer = handles.isEmpty()
                    ? "its target has not enabled Flexible Data Placement for it"
                    : "it has " + handles.stream().limit(MAX_HANDLES_NAMED).toList();
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the namespace has no placement handle " + Integer.toUnsignedString(handle) + ": " + offer);
        }
    }

    void update(Subsystem subsystem) throws IOException {
        Route route = Route.of(subsystem, keyPair);
        SharedSession shared = sessions.get(route.sessionId());
        if (shared != null) {
            shared.update(route);
        }
    }

    /// Returns what may have been lost, if anything.
    Optional<String> detach(String volumeId, Duration patience) throws IOException {
        try (var _ = inFlight.claim(volumeId)) {
            Map.Entry<UUID, VolumeRecord> unserved = unrestored.get(volumeId);
            if (unserved != null) {
                discard(unserved.getKey(), unserved.getValue());
                unrestored.remove(volumeId);
                return Optional.of("the engine could not restore the volume, so its waiting writes have failed");
            }
            Attachment attachment = attachments.get(volumeId);
            Optional<String> loss = attachment == null ? Optional.empty() : attachment.detach(patience);
            attachments.remove(volumeId);
            return loss;
        } catch (DeviceBusyException e) {
            throw Calls.refusal(Status.FAILED_PRECONDITION, Calls.describe(e));
        }
    }

    Volume abandon(String volumeId) throws IOException {
        Attachment attachment = find(volumeId);
        attachment.abandon();
        return attachment.describe();
    }

    Volume refreshSize(String volumeId) throws IOException {
        try (var _ = inFlight.claim(volumeId)) {
            Attachment attachment = find(volumeId);
            Optional<String> problem = attachment.refreshSize();
            if (problem.isPresent()) {
                throw Calls.refusal(Status.UNAVAILABLE, problem.get());
            }
            return attachment.describe();
        }
    }

    /// Whether every device would outlive this process.
    boolean isHeld() {
        return deposits.awaitHeld(Duration.ZERO);
    }

    List<Volume> list() {
        return attachments.values().stream().map(Attachment::describe).toList();
    }

    private Attachment find(String volumeId) {
        Attachment attachment = attachments.get(volumeId);
        if (attachment == null) {
            throw Calls.refusal(Status.NOT_FOUND, "volume " + Printable.quote(volumeId) + " is not attached");
        }
        return attachment;
    }

    private SharedSession sessionFor(Route route) {
        return sessions.computeIfAbsent(route.sessionId(), id -> newSession(id, SessionRecord.getDefaultInstance()));
    }

    private SharedSession newSession(UUID id, SessionRecord last) {
        return new SharedSession(sessionRecords, id, frontends.loops().all(), last);
    }

    private Attachment.Context context(SharedSession shared, Session session) {
        return new Attachment.Context(volumeRecords, frontends, shared, session);
    }

    /// Leaves every device in place, with its I/O waiting for the next engine.
    @Override
    public void close() {
        if (!deposits.awaitHeld(HOLDER_PATIENCE)) {
            log.error("stopping with no holder running: I/O to the loop devices will fail");
        }
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            attachments.values().forEach(attachment -> threads.execute(() -> attachment.suspend(DRAIN)));
        }
        if (!attachments.isEmpty()) {
            log.info("I/O to {} devices now waits for the next engine", attachments.size());
        }
    }
}
