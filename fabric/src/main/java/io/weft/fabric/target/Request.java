package io.weft.fabric.target;

import io.netty.buffer.ByteBuf;
import io.netty.channel.EventLoop;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.target.StoredNamespace.Epoch;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/// A command on its way through an [Image], in bytes. [IoCommands] reuses it.
///
/// While it waits, the image and the end of its queue race to claim it. The loser leaves it alone, so a command is
/// dropped at once however long the line that it stands in.
@SuppressWarnings("NullAway.Init")
final class Request {
    enum Kind {
        READ,
        WRITE,
        /// Makes ranges read as zeros.
        ZERO,
        /// The same, and frees their space.
        DEALLOCATE,
        FLUSH
    }

    interface Permission {
        /// Success, or why the host may not send a command of the read group or of the write group.
        Status under(NamespaceRecord namespace, boolean reads);
    }

    final EventLoop eventLoop;

    private final Permission permission;
    private final Lifetime lifetime;
    private final Consumer<Request> recycle;
    private final Runnable completion = this::complete;
    private final AtomicBoolean unclaimed = new AtomicBoolean();

    private Exchange exchange;
    private StoredNamespace namespace;
    private NamespaceRecord submittedUnder;
    private Kind kind;
    private boolean reads;
    private boolean forcesAccess;
    private long address;
    private int ranges;

    /// The offset and the length of each range.
    private long[] bounds = new long[2];

    private @Nullable Epoch epoch;
    private Status status;
    private boolean queueClosed;

    Request(EventLoop eventLoop, Permission permission, Lifetime lifetime, Consumer<Request> recycle) {
        this.eventLoop = eventLoop;
        this.permission = permission;
        this.lifetime = lifetime;
        this.recycle = recycle;
    }

    /// Sends a command that has been checked to its image.
    void submit(Exchange checked, StoredNamespace destination) {
        exchange = checked;
        namespace = destination;
        submittedUnder = destination.record();
        Command command = checked.command();
        reads = command.opcode() == Opcode.Io.READ;
        forcesAccess = command.opcode() != Opcode.Io.FLUSH && BlockCommand.has(command, BlockCommand.FORCE_UNIT_ACCESS);
        ranges = 0;
        switch (command.opcode()) {
            case Opcode.Io.READ, Opcode.Io.WRITE -> {
                address = addressOf(checked.data());
                addRange(BlockCommand.start(command), BlockCommand.count(command));
                send(reads ? Kind.READ : Kind.WRITE);
            }
            case Opcode.Io.WRITE_ZEROES -> {
                addRange(BlockCommand.start(command), BlockCommand.count(command));
                send(BlockCommand.has(command, BlockCommand.DEALLOCATE) ? Kind.DEALLOCATE : Kind.ZERO);
            }
            case Opcode.Io.DATASET_MANAGEMENT -> {
                int count = BlockCommand.deallocates(command) ? BlockCommand.rangeCount(command) : 0;
                bounds = bounds.length < 2 * count ? new long[2 * count] : bounds;
                for (int i = 0; i < count; i++) {
                    addRange(BlockCommand.rangeStart(checked.data(), i), BlockCommand.rangeBlocks(checked.data(), i));
                }
                send(Kind.DEALLOCATE);
            }
            default -> send(Kind.FLUSH);
        }
    }

    private static long addressOf(ByteBuf direct) {
        return direct.hasMemoryAddress()
                ? direct.memoryAddress()
                : MemorySegment.ofBuffer(direct.nioBuffer(0, direct.capacity())).address();
    }

    private void addRange(long start, long blocks) {
        if (blocks > 0) {
            bounds[2 * ranges] = start * submittedUnder.blockBytes();
            bounds[2 * ranges + 1] = blocks * submittedUnder.blockBytes();
            ranges++;
        }
    }

    private void send(Kind next) {
        kind = next;
        unclaimed.set(true);
        namespace.image.submit(this);
    }

    Kind kind() {
        return kind;
    }

    /// A read or a write has one range.
    int ranges() {
        return ranges;
    }

    long offset(int range) {
        return bounds[2 * range];
    }

    long length(int range) {
        return bounds[2 * range + 1];
    }

    /// The buffer of a read or a write, in native memory.
    long address() {
        return address;
    }

    /// Whether the request may run now. If not, it has been dealt with, and the image forgets it.
    ///
    /// A flush has no buffer and changes no data, so it stays unclaimed: no reset or preempt waits for one.
    boolean start() {
        if (lifetime.isOver()) {
            // Its queue is closing, and drops it.
            return false;
        }
        NamespaceRecord record;
        if (kind == Kind.FLUSH) {
            // The flush that FUA adds belongs to a command that was allowed, and has had its effect.
            record = forcesAccess ? submittedUnder : namespace.record();
        } else if (unclaimed.compareAndSet(true, false)) {
            epoch = namespace.enter();
            record = epoch.record;
        } else {
            return false;
        }
        Status allowed = permission.under(record, reads);
        if (!allowed.isSuccess()) {
            finish(allowed);
        }
        return allowed.isSuccess();
    }

    /// Takes back a start that had no effect. Only within [Image#submit].
    void postpone() {
        leaveEpoch();
        unclaimed.set(true);
    }

    /// Whether its queue has closed or its namespace has changed, so that hosts may think that it can no longer land.
    /// Asked of a request that has finished meanwhile, the answer means nothing.
    boolean isOverdue() {
        return !namespace.record().equals(submittedUnder) || lifetime.isOver();
    }

    /// Ends the request, started or not.
    void finish(Status outcome) {
        if (leaveEpoch() || unclaimed.compareAndSet(true, false)) {
            status = outcome;
            if (eventLoop.inEventLoop()) {
                complete();
            } else {
                completeLater();
            }
        }
    }

    /// Its queue has closed. On the event loop.
    void drop() {
        queueClosed = true;
        if (unclaimed.compareAndSet(true, false)) {
            status = Status.ABORTED_QUEUE_DELETED;
            completeLater();
        }
    }

    private boolean leaveEpoch() {
        Epoch entered = epoch;
        if (entered != null) {
            epoch = null;
            entered.leave();
        }
        return entered != null;
    }

    private void completeLater() {
        try {
            eventLoop.execute(completion);
        } catch (RejectedExecutionException _) {
            // The server has stopped, and there is nobody to tell.
        }
    }

    private void complete() {
        CompletableFuture<Void> pause = namespace.pause();
        if (forcesAccess && kind != Kind.FLUSH && status.isSuccess() && !queueClosed) {
            send(Kind.FLUSH);
        } else if (pause != null && !queueClosed) {
            pause.thenRun(this::completeLater);
        } else {
            recycle.accept(this);
            exchange.complete(queueClosed ? Status.ABORTED_QUEUE_DELETED : status);
        }
    }
}
