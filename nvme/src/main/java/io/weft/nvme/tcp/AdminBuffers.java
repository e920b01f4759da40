package io.weft.nvme.tcp;

import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.util.concurrent.FastThreadLocal;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/// The memory that all admin queues of one event loop share. A discovery controller has thousands of them, from hosts
/// that it has no reason to trust, so a bound on each alone would add up to no bound.
///
/// Each queue has an allowance for small commands, which never wait. Larger ones wait without a buffer while the
/// shared part is used up, and a peer that then holds some of it without sending or reading is dropped.
final class AdminBuffers {
    static final int SHARED_BYTES = 64 << 20;
    static final int ALLOWANCE_BYTES = 16 << 10;
    static final Duration STALL_TIME = Duration.ofSeconds(2);

    private static final WriteBufferWaterMark UNSENT_REPLIES = new WriteBufferWaterMark(16 << 10, 48 << 10);
    private static final int REVIEW_MILLIS = 250;

    private static final FastThreadLocal<AdminBuffers> OF_LOOP = new FastThreadLocal<>() {
        @Override
        protected AdminBuffers initialValue() {
            return new AdminBuffers();
        }
    };

    private final Set<Account> borrowers = new HashSet<>();

    /// The newest goes first, so that a crowd of stalled peers delays a newcomer by one round and not by all of theirs.
    private final SequencedSet<Account> waiting = new LinkedHashSet<>();

    private long lent;
    private boolean reviewScheduled;
    private boolean wakeScheduled;

    /// Opens an account for a queue. Call it on the queue's loop.
    static Account open(PduConnection connection, CommandSlots commands) {
        return OF_LOOP.get().new Account(connection, commands);
    }

    private boolean isShort() {
        return lent >= SHARED_BYTES;
    }

    private void settle(EventLoop loop) {
        if (isShort() && !reviewScheduled) {
            reviewScheduled = true;
            loop.schedule(() -> dropStalled(loop), REVIEW_MILLIS, TimeUnit.MILLISECONDS);
        } else if (!isShort() && !waiting.isEmpty() && !wakeScheduled) {
            wakeScheduled = true;
            loop.execute(this::wake);
        }
    }

    private void wake() {
        while (!isShort() && !waiting.isEmpty()) {
            waiting.removeLast().commands.startWaiting();
        }
        wakeScheduled = false;
    }

    private void dropStalled(EventLoop loop) {
        reviewScheduled = false;
        if (isShort()) {
            long now = System.nanoTime();
            borrowers.stream()
                    .filter(account -> now - account.since >= STALL_TIME.toNanos() && account.waitsForPeer())
                    .toList()
                    .forEach(account -> account.connection.drop(
                            new IOException("it stalled in a transfer while memory was short")));
            settle(loop);
        }
    }

    /// What one queue holds.
    final class Account {
        private final PduConnection connection;
        private final CommandSlots commands;
        private final Channel channel;
        private final WriteBufferWaterMark usualMark;

        private long borrowed;
        private long since;
        private boolean closed;

        private Account(PduConnection connection, CommandSlots commands) {
            this.connection = connection;
            this.commands = commands;
            channel = connection.channel;
            usualMark = channel.config().getWriteBufferWaterMark();
            channel.config().setWriteBufferWaterMark(UNSENT_REPLIES);
            channel.closeFuture().addListener(_ -> update());
        }

        /// Whether a command may have `bytes` now. If not, [CommandSlots#startWaiting] is called when it may.
        boolean mayTake(int bytes) {
            if (!isShort() || commands.heldBytes() + bytes <= ALLOWANCE_BYTES) {
                return true;
            }
            waiting.add(this);
            return false;
        }

        /// Data in a capsule arrives unasked, so it cannot be made to wait.
        void checkCapsules(int heldInCapsules) throws FatalTransportException {
            if (isShort() && heldInCapsules > ALLOWANCE_BYTES) {
                throw new FatalTransportException(
                        FatalTransportException.Kind.LIMIT_EXCEEDED, "too much data in capsules while memory is short");
            }
        }

        /// Takes note of what the queue holds now, replies that the peer has not read included.
        void update() {
            long unsent = isBackedUp() ? channel.bytesBeforeWritable() + UNSENT_REPLIES.low() : 0;
            long beyond = closed ? 0 : Math.max(0, commands.heldBytes() + unsent - ALLOWANCE_BYTES);
            if (beyond == 0) {
                borrowers.remove(this);
            } else if (borrowers.add(this)) {
                since = System.nanoTime();
            }
            if (!channel.isActive()) {
                waiting.remove(this);
            }
            lent += beyond - borrowed;
            borrowed = beyond;
            settle(channel.eventLoop());
        }

        /// The connection has turned out to be an I/O queue.
        void close() {
            closed = true;
            channel.config().setWriteBufferWaterMark(usualMark);
            update();
        }

        private boolean isBackedUp() {
            return channel.isActive() && !channel.isWritable();
        }

        private boolean waitsForPeer() {
            return isBackedUp() || commands.awaitsData();
        }
    }
}
