package io.weft.nvme.host;

import io.weft.nvme.host.Tenure.Standing;
import io.weft.nvme.host.internal.Custodian.Verdict;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Does what a [SessionState] decides, and reports back to it. Nothing is decided here.
record Errands(Platform platform, Mailbox mailbox) implements Actions {
    private static final Logger log = LoggerFactory.getLogger(Errands.class);

    @Override
    public void route(Namespace namespace, List<NamespaceView> views) {
        namespace.reroute(views);
    }

    @Override
    public void show(Namespace namespace, Standing standing) {
        namespace.standing = standing;
        if (standing == Standing.FORGOTTEN) {
            log.warn("the target has forgotten the reservation of namespace {}", namespace.id());
        } else {
            log.info("namespace {} is reserved for this host again", namespace.id());
        }
    }

    @Override
    public void condemn(Namespace namespace, Verdict verdict) {
        log.error("{}", verdict.reason());
        namespace.fail(verdict.status(), verdict.reason());
        platform.start("verdict", () -> {
            try {
                namespace.custodian.remember(verdict);
            } catch (IOException e) {
                log.error("cannot record that namespace {} has failed: {}", namespace.id(), Futures.reason(e));
            }
        });
    }

    @Override
    public void flush(Namespace namespace) {
        namespace.flushInBackground();
    }

    @Override
    public void tend(Namespace namespace) {
        if (namespace.log.keepsData()) {
            platform.start("log", () -> {
                if (namespace.log.tend()) {
                    namespace.flushInBackground();
                }
            });
        }
    }

    @Override
    public void run(Step step, Namespace namespace, NamespaceView via, Consumer<Finding> completion) {
        Consumer<Finding> report = finding -> mailbox.tell(_ -> completion.accept(finding));
        switch (step) {
            case DRAIN ->
                namespace
                        .drain()
                        .thenRun(() -> report.accept(
                                namespace.log.hasWritesNotKept() ? Finding.WRITES_NOT_KEPT : Finding.DONE));
            case ASK -> ask(namespace, completion);
            default -> platform.start("check", () -> report.accept(attempt(step, namespace, via)));
        }
    }

    @Override
    public void ask(Namespace namespace, Consumer<Finding> completion) {
        namespace
                .custodian
                .ask()
                .thenAccept(word -> mailbox.tell(_ -> completion.accept(
                        switch (word) {
                            case GRANTED -> Finding.GRANTED;
                            case ASSUMED -> Finding.ASSUMED;
                            case DENIED -> Finding.DENIED;
                        })));
    }

    private Finding attempt(Step step, Namespace namespace, NamespaceView via) {
        Connection connection = via.connection();
        try {
            return perform(step, namespace, via);
        } catch (IOException | RuntimeException e) {
            if (!connection.controller.isOpen()) {
                // Whoever closed it may not have said so yet.
                mailbox.tell(state -> state.lost(connection));
            } else if (e instanceof StatusException refusal && Connection.showsStaleView(refusal.status())) {
                connection.requestRescan();
            } else {
                log.warn("{} of namespace {} failed: {}", step, namespace.id(), Futures.reason(e));
            }
            return Finding.FAILED;
        }
    }

    private static Finding perform(Step step, Namespace namespace, NamespaceView via) throws IOException {
        Fence fence = namespace.fence(via);
        switch (step) {
            case REPORT -> {
                return fence.judge();
            }
            case READ_BACK -> {
                return new Replay(namespace, via).isIntact() ? Finding.DONE : Finding.DAMAGED;
            }
            case REGISTER -> fence.registerAgain();
            case ACQUIRE -> fence.acquireAgain();
            case RESEND -> {
                fence.clearLeftover();
                new Replay(namespace, via).resend();
            }
            case RECORD ->
                namespace.custodian.remember(via.connection().unsafeShutdowns.orElseThrow());
            case DRAIN, ASK -> throw new IllegalArgumentException(step + " needs no thread");
        }
        return Finding.DONE;
    }

    @Override
    public void probe(Connection connection, Runnable answered) {
        connection.controller.ping().thenRun(() -> mailbox.tell(_ -> answered.run()));
    }

    @Override
    public void reset(ControllerInstance lost, Connection through, Consumer<Reset> completion) {
        platform.start("reset", () -> {
            Reset outcome = attemptReset(lost, through.controller);
            mailbox.tell(_ -> completion.accept(outcome));
        });
    }

    private static Reset attemptReset(ControllerInstance lost, Controller through) {
        try {
            boolean stopped = (through.execute(lost.reset()).dword0() & ControllerInstance.STOPPED) != 0;
            return stopped ? Reset.STOPPED : Reset.UNCONFIRMED;
        } catch (IOException e) {
            log.debug("controller {} is not known to have stopped: {}", lost.controllerId(), e.getMessage());
            return e instanceof StatusException refusal
                            && (refusal.status().is(Status.INVALID_OPCODE)
                                    || refusal.status().is(Status.INVALID_FIELD))
                    ? Reset.UNSUPPORTED
                    : Reset.UNCONFIRMED;
        }
    }

    @Override
    public void releaseWrites(Connection lost) {
        lost.released.complete(null);
    }

    @Override
    public void retire(Connection connection) {
        platform.start("retire", connection::retire);
    }

    @Override
    public void abort(Connection connection, String reason) {
        connection.controller.abort(new IOException(reason));
    }

    @Override
    public void after(Duration delay, Runnable timer) {
        platform.after(delay, () -> mailbox.tell(_ -> timer.run()));
    }
}
