package io.weft.fabric.core;

import io.weft.nvme.auth.AuthCommand;
import io.weft.nvme.auth.Responder;
import io.weft.nvme.auth.Responder.Standing;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.time.Duration;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Stands before a connected queue's commands: answers those of in-band authentication, holds the others back until
/// the host is admitted, and keeps the time limits of Base 8.3.4.2.
final class Authentication {
    /// Lets the last completion reach the host before its connection closes.
    private static final Duration FAREWELL = Duration.ofSeconds(1);

    private static final Logger log = LoggerFactory.getLogger(Authentication.class);

    /// What the queue does, once, when its host has passed. It may still refuse.
    interface Admission {
        void run() throws StatusException;
    }

    private final Responder responder;
    private final KeySource keys;
    private final ControllerLink link;
    private final Association association;
    private final Admission admission;
    private volatile boolean entered;
    private @Nullable ScheduledFuture<?> deadline;

    Authentication(
            Responder responder, KeySource keys, ControllerLink link, Association association, Admission admission) {
        this.responder = responder;
        this.keys = keys;
        this.link = link;
        this.association = association;
        this.admission = admission;
    }

    /// Admits the queue at once, or starts to wait for the host.
    synchronized void start() throws StatusException {
        advance();
    }

    /// Whether the command has been dealt with here. For an admitted queue this costs two reads.
    boolean intercepts(Exchange exchange) {
        Command command = exchange.command();
        if (AuthCommand.is(command)) {
            Blocking.run(exchange, data -> execute(command, data));
            return true;
        }
        Standing standing = responder.standing();
        if (entered && (standing == Standing.ADMITTED || (standing == Standing.KEYED && isFormality(command)))) {
            return false;
        }
        exchange.complete(standing == Standing.UNPROVEN ? Status.AUTHENTICATION_REQUIRED : Status.OPERATION_DENIED);
        return true;
    }

    /// Linux enables and identifies the controller on which it generated a key, before it comes back with TLS.
    private static boolean isFormality(Command command) {
        return command.isFabrics() || command.opcode() == Opcode.Admin.IDENTIFY;
    }

    /// Ends the association when the secret that its host last proved on this queue is retired.
    private void watch() {
        KeySource.Subscription changes = keys.onChange(this::dropIfRetired);
        association.quiesced().thenRun(changes::close);
        dropIfRetired();
    }

    private void dropIfRetired() {
        if (!responder.stillAccepts()) {
            association.close("its DH-HMAC-CHAP secret was retired");
        }
    }

    synchronized void cancelDeadline() {
        if (deadline != null) {
            deadline.cancel(false);
        }
    }

    private synchronized Reply execute(Command command, byte[] data) throws StatusException {
        Standing before = responder.standing();
        Reply reply = responder.execute(command, data);
        if (before != Standing.REFUSED && responder.standing() == Standing.REFUSED) {
            log.warn(
                    "host {} at {} failed DH-HMAC-CHAP: {}",
                    association.host().nqn(),
                    link.remote().authority(),
                    responder.refusal());
        }
        try {
            advance();
        } catch (StatusException e) {
            log.info("refused an authenticated host at {}: {}", link.remote().authority(), e.getMessage());
            throw e;
        }
        return reply;
    }

    private void advance() throws StatusException {
        Standing standing = responder.standing();
        if (!entered && (standing == Standing.ADMITTED || standing == Standing.KEYED)) {
            admission.run();
            entered = true;
            watch();
        }
        cancelDeadline();
        boolean waiting = responder.isInTransaction();
        if (waiting || standing != Standing.ADMITTED) {
            Duration limit = standing == Standing.REFUSED && !waiting ? FAREWELL : association.keepAlive.timeout();
            deadline = link.eventLoop()
                    .schedule(() -> Thread.startVirtualThread(this::expire), limit.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    /// A reauthentication that stalls is forgotten; anything else ends the connection.
    private synchronized void expire() {
        if (deadline != null && deadline.getDelay(TimeUnit.NANOSECONDS) <= 0) {
            responder.expire();
            if (!entered || responder.standing() != Standing.ADMITTED) {
                link.close();
            }
        }
    }
}
