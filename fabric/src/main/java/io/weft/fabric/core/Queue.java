package io.weft.fabric.core;

import io.weft.nvme.auth.Responder;
import io.weft.nvme.text.Printable;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Connect.Parameter;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.EOFException;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One link's life: a single Connect, which joins it to an association, and then that association's commands.
final class Queue implements ControllerLink.Listener {
    static final int MAX_ENTRIES = 256;
    static final int MAX_TRANSFER_BYTES = 1 << 20;
    static final int MAX_IN_CAPSULE_BYTES = 16 * 1024;

    /// Hosts size an admin queue without asking, so we take what they offer. They seldom fill it.
    private static final int MAX_ADMIN_ENTRIES = 4096;

    private static final int IO_BUFFER_BYTES = 8 * MAX_TRANSFER_BYTES;

    private static final Logger log = LoggerFactory.getLogger(Queue.class);

    private final ControllerLink link;
    private final Connections connections;
    private final Associations associations;
    private final ControllerTls tls;

    private Consumer<Exchange> commands = this::beforeConnect;
    private @Nullable Authentication authentication;
    private volatile @Nullable Association association;
    private volatile int queueId;

    Queue(ControllerLink link, Connections connections, Associations associations, ControllerTls tls) {
        this.link = link;
        this.connections = connections;
        this.associations = associations;
        this.tls = tls;
    }

    @Override
    public void received(Exchange exchange) {
        if (exchange.command().isFused()) {
            exchange.complete(Status.INVALID_FIELD);
        } else if (authentication == null || !authentication.intercepts(exchange)) {
            commands.accept(exchange);
        }
    }

    private void beforeConnect(Exchange exchange) {
        Command command = exchange.command();
        if (!command.isFabrics() || command.fabricsType() != Opcode.Fabrics.CONNECT) {
            exchange.complete(Status.COMMAND_SEQUENCE_ERROR);
            return;
        }
        // A link gets one attempt. After a refusal the host closes it, or the handshake limit does.
        commands = other -> other.complete(Status.COMMAND_SEQUENCE_ERROR);
        Blocking.run(exchange, data -> {
            try {
                return connect(Connect.parse(command, data));
            } catch (StatusException e) {
                log.info("refused a Connect from {}: {}", link.remote().authority(), e.getMessage());
                throw e;
            }
        });
    }

    private Reply connect(Connect connect) throws StatusException {
        checkChannelBinding(connect);
        boolean admin = connect.queueId() == 0;
        if (connect.entries() < 2 || connect.entries() > (admin ? MAX_ADMIN_ENTRIES : MAX_ENTRIES)) {
            throw Parameter.QUEUE_SIZE.invalid("a queue cannot have " + connect.entries() + " entries");
        }
        Responder responder = tls.auth().respondTo(connect, link.tls().map(TlsSession::identity));
        Association joined = admin ? create(connect, responder) : find(connect, responder);
        var guard = new Authentication(responder, tls.keys(), link, joined, () -> enter(connect, joined));
        guard.start();
        connections.authenticating(link);
        link.eventLoop().execute(() -> open(connect, joined, guard));
        return Connect.reply(joined.id(), responder.requirement());
    }

    /// NVMe/TCP 3.6.1.6.1: a key proves the two names in its identity, and no others.
    private void checkChannelBinding(Connect connect) throws StatusException {
        TlsSession session = link.tls().orElse(null);
        if (session == null) {
            return;
        }
        if (!session.subsystemNqn().equals(connect.subsystem())) {
            throw Parameter.SUBSYSTEM_NQN.invalid("the TLS identity is for " + session.subsystemNqn());
        }
        if (!session.hostNqn().equals(connect.host().nqn())) {
            throw Parameter.HOST_NQN.invalid("the TLS identity is that of " + session.hostNqn());
        }
        if (!tls.stillAccepts(session)) {
            throw new StatusException(Status.CONNECT_INVALID_HOST, "its key was retired during the handshake");
        }
    }

    private Association create(Connect connect, Responder responder) throws StatusException {
        Association created = associations.create(connect, link, responder);
        association = created;
        created.keepAlive.start(connect.keepAlive());
        return created;
    }

    private Association find(Connect connect, Responder responder) throws StatusException {
        Association found = associations
                .find(connect.controllerId())
                .orElseThrow(() -> Parameter.CONTROLLER_ID.invalid("there is no controller " + connect.controllerId()));
        found.checkIoQueue(connect, link);
        found.checkGeneratedKey(responder);
        return found;
    }

    /// Comes after authentication. Before it, a stranger could pass for present under a host's name, use up that
    /// host's controllers, or end its association by joining and leaving.
    private void enter(Connect connect, Association joined) throws StatusException {
        if (connect.queueId() == 0) {
            associations.charge(joined);
            joined.admit();
        } else {
            joined.addIoQueue(connect, link);
            queueId = connect.queueId();
            association = joined;
        }
        connections.connected(link);
    }

    private void open(Connect connect, Association joined, Authentication guard) {
        authentication = guard;
        boolean admin = connect.queueId() == 0;
        link.configure(new ControllerLink.Queue(
                connect.queueId(),
                admin ? Math.min(connect.entries(), MAX_ENTRIES) : connect.entries(),
                connect.flowControl(),
                admin ? HostLink.ADMIN_IN_CAPSULE_BYTES : MAX_IN_CAPSULE_BYTES,
                MAX_TRANSFER_BYTES,
                admin ? MAX_TRANSFER_BYTES : IO_BUFFER_BYTES));
        commands = admin ? new AdminCommands(joined, associations) : exchange -> io(joined, exchange);
    }

    private static void io(Association association, Exchange exchange) {
        if (exchange.command().isFabrics()) {
            exchange.complete(Status.INVALID_OPCODE);
        } else if (association.isReady()) {
            association.logic().io(exchange);
        } else {
            exchange.complete(Status.COMMAND_SEQUENCE_ERROR);
        }
    }

    @Override
    public void closed(IOException cause) {
        Association joined = association;
        String reason = Printable.escape(Futures.reason(cause));
        if (joined != null) {
            leave(joined, reason);
        } else if (!(cause instanceof EOFException)) {
            log.info("dropped the connection from {}: {}", link.remote().authority(), reason);
        }
    }

    @Override
    public void quiesced() {
        connections.remove(link);
        // After a fatal error the transport would wait for the peer to close, and no limit would count that link.
        link.close();
        if (authentication != null) {
            authentication.cancelDeadline();
        }
        // Looked at again, because a Connect that was in progress at the close has ended by now.
        Association joined = association;
        if (joined != null) {
            leave(joined, "a connection closed");
            joined.queueQuiesced(queueId);
        }
    }

    private void leave(Association joined, String reason) {
        if (queueId == 0) {
            joined.close(reason);
        } else {
            joined.closeIoQueues(reason);
        }
    }
}
