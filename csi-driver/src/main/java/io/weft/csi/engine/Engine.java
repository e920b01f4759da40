package io.weft.csi.engine;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.weft.blockdev.DeviceBusyException;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.InFlight;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executor;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The volumes of one node. `engine.proto` describes the calls.
final class Engine implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Engine.class);

    private static final int MAX_VOLUME_ID_BYTES = 1024;
    private static final int MAX_GRANT_BYTES = 256;

    /// Together with the drain and the flush, within the 25 s that a stopping process has.
    private static final Duration HOLDER_PATIENCE = Duration.ofSeconds(10);

    private static final Duration DRAIN = Duration.ofSeconds(3);

    private final Surroundings outside;
    private final Frontend defaultFrontend;
    private final InFlight inFlight = new InFlight();
    private final Map<UUID, SharedSession> sessions = new ConcurrentHashMap<>();
    private final Map<String, Attachment> attachments = new ConcurrentSkipListMap<>();
    private final Map<String, Map.Entry<UUID, VolumeRecord>> unrestored = new ConcurrentHashMap<>();

    Engine(Surroundings outside, Frontend defaultFrontend) {
        this.outside = outside;
        this.defaultFrontend = defaultFrontend;
    }

    /// Serves the devices of the last engine again, and removes those that did not outlive it. It asks no one.
    void restore() throws IOException {
        Map<UUID, VolumeRecord> volumes = outside.volumes().readAll();
        Map<UUID, SessionRecord> lastSessions = outside.sessions().readAll();
        outside.logs().restore(outside.volumes()::has);
        lastSessions.forEach((id, last) -> sessions.put(id, new SharedSession(outside, id, last)));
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
        for (UUID held : outside.deposits().ids()) {
            if (!held.equals(HeldMemory.ID) && !outside.volumes().has(held)) {
                outside.frontends().get(Frontend.FRONTEND_LOOP).removeOrphan(held);
            }
        }
    }

    private void restore(Subsystem subsystem, Map<UUID, VolumeRecord> volumes) throws IOException {
        Route route;
        try {
            route = outside.routes().apply(subsystem);
        } catch (BadInputException e) {
            volumes.forEach((deviceId, stored) -> cannotRestore(deviceId, stored, Calls.describe(e)));
            return;
        }
        // This count keeps the session open between a volume that is gone and one that is not.
        SharedSession shared = sessionFor(route);
        Attachment.Context context = new Attachment.Context(outside, shared, shared.acquire(route));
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
        shared.release(!unrestored.isEmpty());
    }

    /// The device is kept, because the cause may be mended by the next start.
    private void cannotRestore(UUID deviceId, VolumeRecord stored, String reason) {
        log.error("I/O to {} waits until it is detached or the engine restarts: {}", stored.getVolumeId(), reason);
        unrestored.put(stored.getVolumeId(), Map.entry(deviceId, stored));
    }

    private void discard(UUID deviceId, VolumeRecord stored) throws IOException {
        outside.frontends().get(stored.getFrontend()).removeOrphan(deviceId);
        outside.volumes().delete(deviceId);
        outside.logs().close(deviceId);
    }

    Volume attach(AttachRequest request) throws IOException {
        String volumeId = request.getVolumeId();
        if (volumeId.isEmpty() || volumeId.getBytes(UTF_8).length > MAX_VOLUME_ID_BYTES) {
            throw new BadInputException("a volume ID must have from 1 to " + MAX_VOLUME_ID_BYTES + " bytes");
        }
        if (request.getGrantBytes().size() > MAX_GRANT_BYTES) {
            throw new BadInputException("a grant can have " + MAX_GRANT_BYTES + " bytes at most");
        }
        Route route = outside.routes().apply(request.getSubsystem());
        VolumeRecord.Builder wanted = VolumeRecord.newBuilder()
                .setVolumeId(volumeId)
                .setSessionId(route.sessionId().toString())
                .setNamespaceId(
                        Route.uuid(request.getNamespaceId(), "the namespace ID").toString())
                .setReadOnly(request.getReadOnly())
                .setGrant(request.getGrant())
                .setLimits(request.getLimits());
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
                wanted.setFrontend(outside.frontends().choose(free ? defaultFrontend : request.getFrontend()));
                attachment = create(route, wanted.build(), request.getSingleWriter());
                attachments.put(volumeId, attachment);
                if (!outside.deposits().awaitHeld(HOLDER_PATIENCE)) {
                    log.warn("no holder is running, so loop devices and unflushed writes would not outlast the engine");
                }
            } else {
                requireSame(attachment.ledger.current(), wanted.build());
                update(route);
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

    private Attachment create(Route route, VolumeRecord wanted, boolean singleWriter) throws IOException {
        SharedSession shared = sessionFor(route);
        var context = new Attachment.Context(outside, shared, shared.acquire(route));
        try {
            return Attachment.create(context, wanted, singleWriter);
        } catch (IOException | RuntimeException e) {
            shared.release(false);
            throw e;
        }
    }

    void update(Subsystem subsystem) throws IOException {
        update(outside.routes().apply(subsystem));
    }

    private void update(Route route) throws IOException {
        SharedSession shared = sessions.get(route.sessionId());
        if (shared != null) {
            shared.update(route);
            attachments.values().forEach(attachment -> attachment.ledger.assumeUnlessArbitrated());
        }
    }

    void vouch(String volumeId, long question, boolean ours) {
        Attachment attachment = attachments.get(volumeId);
        if (attachment != null) {
            attachment.ledger.answer(question, ours);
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

    Volume limit(String volumeId, Limits limits) throws IOException {
        try (var _ = inFlight.claim(volumeId)) {
            Attachment attachment = find(volumeId);
            attachment.limit(limits);
            return attachment.describe();
        }
    }

    /// Whether every device would outlive this process.
    boolean isHeld() {
        return outside.deposits().awaitHeld(Duration.ZERO);
    }

    /// Whether a holder is there, and will stay until the next engine has come.
    boolean canHandOver() {
        return outside.deposits().canHandOver();
    }

    boolean hasHolder() {
        return outside.deposits().wasHeld();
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
        return sessions.computeIfAbsent(
                route.sessionId(), id -> new SharedSession(outside, id, SessionRecord.getDefaultInstance()));
    }

    /// Leaves every device in place, with its I/O waiting for the next engine.
    @Override
    public void close() {
        if (!outside.deposits().awaitHandOver(HOLDER_PATIENCE)) {
            log.error("stopping with no holder running: I/O to the loop devices will fail");
        }
        Executor threads = work -> outside.platform().start("suspend", work);
        attachments.values().stream()
                .map(attachment -> CompletableFuture.runAsync(() -> attachment.suspend(DRAIN), threads))
                .toList()
                .forEach(CompletableFuture::join);
        if (!attachments.isEmpty()) {
            log.info("I/O to {} devices now waits for the next engine", attachments.size());
        }
    }
}
