package io.weft.fabric.core;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Responder;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Connect.Parameter;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/// One host's controller and its queues, from the admin queue's Connect until that queue closes. Safe for any thread.
public final class Association {
    static final int MAX_IO_QUEUES = 128;

    private static final Logger log = LoggerFactory.getLogger(Association.class);
    private static final Duration RESET_LIMIT = Duration.ofSeconds(20);
    private static final SecureRandom random = new SecureRandom();

    final Events events = new Events();
    final KeepAliveTimer keepAlive;

    private final ControllerInstance instance;
    private final Subsystem subsystem;
    private final Connect connect;
    private final ControllerLink admin;
    private final Responder responder;
    private final Lifetime lifetime;
    private final Lifetime ioLifetime;
    private final CompletableFuture<Void> quiesced = new CompletableFuture<>();

    /// By queue ID, until each has quiesced.
    private final Map<Integer, ControllerLink> links = new HashMap<>();

    private volatile @Nullable ControllerLogic logic;
    private volatile boolean ready;
    private boolean ioClosed;
    private boolean closed;

    Association(int id, Subsystem subsystem, Connect connect, ControllerLink admin, Responder responder) {
        instance = new ControllerInstance(id, random.nextInt(1, 256), random.nextLong());
        this.subsystem = subsystem;
        this.connect = connect;
        this.admin = admin;
        this.responder = responder;
        links.put(0, admin);
        keepAlive = new KeepAliveTimer(admin.eventLoop(), () -> close("the keep-alive timer expired"));
        lifetime = new Lifetime(keepAlive::expireIfDue);
        ioLifetime = new Lifetime(keepAlive::expireIfDue);
    }

    /// CNTLID.
    public int id() {
        return instance.controllerId();
    }

    /// Who the host says it is. See [#isProven].
    public HostIdentity host() {
        return connect.host();
    }

    /// Whether the host has proved its NQN, by TLS or by DH-HMAC-CHAP.
    public boolean isProven() {
        return tls().isPresent() || responder.hasProof();
    }

    /// The subsystem's name as the host gave it, which for discovery may be the well-known one.
    Nqn subsystemName() {
        return connect.subsystem();
    }

    public Endpoint local() {
        return admin.local();
    }

    public Endpoint remote() {
        return admin.remote();
    }

    public Optional<TlsSession> tls() {
        return admin.tls();
    }

    /// Whether the host has enabled a notice.
    public boolean wants(Notice notice) {
        return notice.isIn(events.enabled());
    }

    /// Tells the host that a log page has changed, if it has enabled that notice. Call it after the change is
    /// visible.
    public void raise(Notice notice) {
        events.raise(notice);
    }

    /// How long admin commands may start.
    public Lifetime lifetime() {
        return lifetime;
    }

    /// How long commands of the I/O queues may start.
    public Lifetime ioLifetime() {
        return ioLifetime;
    }

    /// Closes every queue. Commands that have started run to their end, and the others are dropped.
    public synchronized void close(String reason) {
        if (!closed) {
            closed = true;
            log.atLevel(subsystem.isDiscovery() ? Level.DEBUG : Level.INFO)
                    .log("controller {} of host {} ended: {}", id(), host().nqn(), reason);
            keepAlive.stop();
            links.values().forEach(ControllerLink::close);
            // After the links, so that the host is sent no status for a command that is dropped.
            ioLifetime.end();
            lifetime.end();
            events.close();
        }
    }

    /// Completes, on a thread that may block, once the association is closed and none of its commands is
    /// executing.
    public CompletionStage<Void> quiesced() {
        return quiesced.minimalCompletionStage();
    }

    /// Cross-Controller Reset, if `named` is this controller: returns once it has stopped. It is for Weft's own use.
    public boolean resetIfNamed(ControllerInstance named, Nqn byHost, Lifetime asker) throws IOException {
        if (!instance.equals(named)) {
            return false;
        }
        if (!host().nqn().equals(byHost)) {
            throw new StatusException(Status.INVALID_FIELD, "a host resets only its own controllers");
        }
        close("the host reset it through another controller");
        CompletableFuture<Boolean> stopped =
                quiesced.thenApply(_ -> true).completeOnTimeout(false, RESET_LIMIT.toSeconds(), TimeUnit.SECONDS);
        asker.await(stopped);
        if (!stopped.join()) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "a command still waits for the disk; ask again");
        }
        return true;
    }

    void admit() throws StatusException {
        logic = subsystem.admit(this);
        keepAlive.restart();
    }

    ControllerLogic logic() {
        return Objects.requireNonNull(logic);
    }

    Subsystem subsystem() {
        return subsystem;
    }

    ControllerInstance instance() {
        return instance;
    }

    /// CSTS.RDY, and no shutdown begun.
    boolean isReady() {
        return ready;
    }

    void setReady(boolean value) {
        ready = value;
    }

    /// The end of one I/O queue ends them all, for good. The admin queue stays, as Linux closes its I/O queues first
    /// and then waits a minute for the answer to its shutdown or reset.
    synchronized void closeIoQueues(String reason) {
        if (!closed && !ioClosed && links.size() > 1) {
            ioClosed = true;
            log.info("controller {} of host {} closed its I/O queues: {}", id(), host().nqn(), reason);
            links.values().stream().filter(link -> !link.equals(admin)).forEach(ControllerLink::close);
            ioLifetime.end();
        }
    }

    synchronized void addIoQueue(Connect request, ControllerLink link) throws StatusException {
        checkIoQueue(request, link);
        links.put(request.queueId(), link);
    }

    synchronized void checkIoQueue(Connect request, ControllerLink link) throws StatusException {
        if (closed || ioClosed || !request.subsystem().equals(connect.subsystem())) {
            throw Parameter.CONTROLLER_ID.invalid("there is no controller " + request.controllerId());
        }
        if (!request.host().nqn().equals(host().nqn())) {
            throw Parameter.HOST_NQN.invalid("controller " + id() + " is another host's");
        }
        if (!request.host().id().equals(host().id())) {
            throw Parameter.HOST_ID.invalid("controller " + id() + " has another host identifier");
        }
        if (tls().isPresent() && link.tls().isEmpty()) {
            throw new StatusException(Status.CONNECT_INVALID_HOST, "the admin queue uses TLS and this one does not");
        }
        if (subsystem.isDiscovery() || request.queueId() > MAX_IO_QUEUES) {
            throw Parameter.QUEUE_ID.invalid("there is no queue " + request.queueId());
        }
        if (!ready || links.containsKey(request.queueId())) {
            throw new StatusException(
                    Status.COMMAND_SEQUENCE_ERROR, "the queue exists, or the controller is not ready");
        }
    }

    /// NVMe/TCP 3.6.1.4. It is also what lets the admin queue's secret answer for queues that never proved one.
    void checkGeneratedKey(Responder ioQueue) throws StatusException {
        if (!ioQueue.generatedKey().equals(responder.generatedKey())) {
            throw new StatusException(Status.CONNECT_INVALID_HOST, "it does not use the admin queue's generated key");
        }
    }

    synchronized void queueQuiesced(int queueId) {
        links.remove(queueId);
        if (closed && links.isEmpty()) {
            Thread.startVirtualThread(this::finish);
        }
    }

    private void finish() {
        try {
            ControllerLogic admitted = logic;
            if (admitted != null) {
                admitted.closed();
            }
        } finally {
            quiesced.complete(null);
        }
    }
}
