package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// A submission and completion queue on any transport: command identifiers, a backlog behind them, and timeouts.
///
/// Its state belongs to its link's loop. [#submit] and [#load] are for that loop; the rest may be called from
/// anywhere.
final class QueuePair implements Lane, HostLink.Listener {
    /// Age is counted in ticks of a timer, which spares each command a clock read.
    private static final int TICKS_PER_TIMEOUT = 4;

    /// Completes with the cause when the queue fails or is closed, before its commands hear of it.
    final CompletableFuture<IOException> closed = new CompletableFuture<>();

    /// Completes right after that, with whether the controller may yet execute a command that changes something.
    final CompletableFuture<Boolean> ended = new CompletableFuture<>();

    final CompletableFuture<Void> wornOut = new CompletableFuture<>();

    private final HostLink link;
    private final Duration timeout;
    private final @Nullable Operation[] outstanding;
    private final long[] sentAtTick;
    private final int[] freeIds;
    private final ArrayDeque<Operation> backlog = new ArrayDeque<>();

    private final CompletableFuture<Void> drained = new CompletableFuture<>();
    private int freeCount;
    private long tick;
    private @Nullable IOException failure;
    private boolean draining;

    QueuePair(HostLink link, int depth, Duration timeout) {
        this.link = link;
        this.timeout = timeout;
        outstanding = new Operation[depth];
        sentAtTick = new long[depth];
        freeIds = new int[depth];
        Arrays.setAll(freeIds, i -> depth - 1 - i);
        freeCount = depth;
        eventLoop().execute(this::start);
    }

    private void start() {
        long period = timeout.toNanos() / TICKS_PER_TIMEOUT;
        Future<?> timer = eventLoop().scheduleWithFixedDelay(this::age, period, period, TimeUnit.NANOSECONDS);
        closed.thenRun(() -> timer.cancel(false));
        link.start(outstanding.length, this);
    }

    EventLoop eventLoop() {
        return link.eventLoop();
    }

    int depth() {
        return outstanding.length;
    }

    void limitInCapsuleData(int bytes) {
        eventLoop().execute(() -> link.limitInCapsuleData(bytes));
    }

    /// Sends a command and waits for it. `data` is sent or filled, as the opcode says.
    Reply call(Command command, byte[] data) throws IOException {
        return Futures.await(callAsync(command, data));
    }

    CompletableFuture<Reply> callAsync(Command command, byte[] data) {
        var call = new Call(command, data);
        try {
            eventLoop().execute(() -> submit(call));
        } catch (RejectedExecutionException e) {
            call.lost(new IOException("the queue's event loop has stopped", e), false);
        }
        return call.reply;
    }

    @Override
    public void submit(Operation operation) {
        if (failure != null) {
            operation.lost(failure, false);
        } else if (freeCount == 0) {
            backlog.add(operation);
        } else {
            send(operation, freeIds[--freeCount]);
        }
    }

    private void send(Operation operation, int id) {
        outstanding[id] = operation;
        sentAtTick[id] = tick;
        operation.command().id(id);
        link.send(operation);
    }

    @Override
    public int load() {
        return outstanding.length - freeCount + backlog.size();
    }

    boolean isOpen() {
        return !closed.isDone();
    }

    @Override
    public void completed(int commandId, Status status, long result) {
        Operation operation = Objects.requireNonNull(outstanding[commandId]);
        Operation next = backlog.poll();
        if (next == null) {
            outstanding[commandId] = null;
            freeIds[freeCount++] = commandId;
        } else {
            send(next, commandId);
        }
        operation.completed(status, result);
        if (draining && load() == 0) {
            drained.complete(null);
        }
    }

    private void age() {
        tick++;
        for (int id = 0; id < outstanding.length; id++) {
            Operation operation = outstanding[id];
            if (operation != null && operation.timesOut() && tick - sentAtTick[id] > TICKS_PER_TIMEOUT) {
                fail(new IOException(operation.command() + " had no answer within " + timeout.toMillis() + " ms"));
                return;
            }
        }
    }

    @Override
    public CompletableFuture<Void> drain() {
        closed.thenRun(() -> drained.complete(null));
        eventLoop().execute(() -> {
            draining = true;
            if (load() == 0) {
                drained.complete(null);
            }
        });
        return drained;
    }

    void close(IOException cause) {
        try {
            eventLoop().execute(() -> fail(cause));
        } catch (RejectedExecutionException e) {
            // A loop closes its channels as it stops.
            closed.complete(cause);
            ended.complete(true);
        }
    }

    private void fail(IOException cause) {
        if (failure == null) {
            failure = cause;
            link.close();
            abandonAll(cause);
        }
    }

    @Override
    public void lost(IOException cause) {
        if (failure == null) {
            failure = cause;
            // A link can fail inside send(), under a caller that is in the middle of its own bookkeeping.
            eventLoop().execute(() -> abandonAll(cause));
        }
    }

    private void abandonAll(IOException cause) {
        closed.complete(cause);
        ended.complete(Arrays.stream(outstanding).anyMatch(QueuePair::changesSomething));
        for (int id = 0; id < outstanding.length; id++) {
            Operation operation = outstanding[id];
            outstanding[id] = null;
            if (operation != null) {
                operation.lost(cause, true);
            }
        }
        for (Operation operation = backlog.poll(); operation != null; operation = backlog.poll()) {
            operation.lost(cause, false);
        }
    }

    private static boolean changesSomething(@Nullable Operation operation) {
        return operation != null
                && operation.command().direction() != Command.Direction.TO_HOST
                && operation.command().opcode() != Opcode.Io.FLUSH;
    }

    /// Unlike [#isOpen] it is exact.
    @Override
    public boolean isWorking() {
        return failure == null;
    }

    @Override
    public void wornOut() {
        wornOut.complete(null);
    }
}
