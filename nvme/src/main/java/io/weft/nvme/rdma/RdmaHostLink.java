package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.rdma.verbs.Completions;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.Grant;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Region;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/// The host's end of a queue pair on RDMA (3.3 and 3.6.1).
///
/// Data is copied through the queue's own pool, so neither the device nor the controller ever sees a caller's memory.
/// A command ends when three things are so: its response has come, its capsule has left, and its key is dead. Only then
/// is its data copied out and its buffer given to another.
final class RdmaHostLink extends Connection implements HostLink {
    /// A bind, a send and an invalidation.
    static final int SENDS_PER_COMMAND = 3;

    private static final int POOL_BYTES = 8 * BufferPool.MAX_BUFFER_BYTES;

    private final boolean windows;
    private final BufferPool pool;
    private final Buffer[] responses;
    private final Slot[] slots;
    private final ArrayDeque<Slot> waiting = new ArrayDeque<>();
    private final Completion completion = new Completion();

    private @Nullable Listener listener;
    private @Nullable IOException failure;
    private int maxInCapsuleBytes;

    /// @param windows whether keys are those of memory windows, or else of registrations
    RdmaHostLink(EventLoop loop, ConnectionId id, QueuePair queuePair, int entries, boolean windows)
            throws IOException {
        super(loop, id, queuePair);
        this.windows = windows;
        pool = new BufferPool(queuePair, Region.Use.GRANTS);
        Buffer[] capsules = messageBuffers(entries, Command.BYTES);
        slots = new Slot[entries];
        Arrays.setAll(slots, i -> new Slot(i, capsules[i]));
        responses = messageBuffers(entries, Completion.BYTES);
        for (int i = 0; i < entries; i++) {
            work.receive(i, responses[i]);
        }
        work.post();
    }

    @Override
    public void start(int depth, Listener listener) {
        this.listener = listener;
        if (failure != null) {
            listener.lost(failure);
        }
    }

    @Override
    public void limitInCapsuleData(int bytes) {
        maxInCapsuleBytes = bytes;
    }

    @Override
    public void send(Submission submission) {
        if (isStopped()) {
            return;
        }
        Slot slot = slots[submission.command().id()];
        slot.submission = submission;
        try {
            if (submission.dataLength() == 0) {
                slot.sendWithoutData();
            } else {
                waiting.add(slot);
                sendWaiting();
            }
            postSoon();
        } catch (IOException e) {
            stop(e);
        }
    }

    /// In order, so that small commands cannot starve a large one.
    private void sendWaiting() throws IOException {
        while (!waiting.isEmpty()) {
            Buffer buffer = pool.take(waiting.getFirst().submission().dataLength(), POOL_BYTES);
            if (buffer == null) {
                return;
            }
            waiting.removeFirst().sendWith(buffer);
        }
    }

    @Override
    public void received(int index, int length, long invalidatedKey) throws IOException {
        if (length != Completion.BYTES) {
            throw new IOException("the controller sent a response of " + length + " bytes");
        }
        responses[index].bytes().getBytes(0, completion.bytes());
        work.receive(index, responses[index]);
        int commandId = completion.commandId();
        if (commandId >= slots.length || !slots[commandId].awaitsResponse) {
            throw new IOException("the controller answered command " + commandId + ", which is not outstanding");
        }
        slots[commandId].answer(completion, invalidatedKey);
    }

    @Override
    public void finished(int commandId) throws IOException {
        slots[commandId].unfinishedWork--;
        slots[commandId].endIfSettled();
    }

    @Override
    public void close() {
        listener = null;
        stop(new IOException("the host closed the connection"));
    }

    @Override
    void stopped(IOException cause) {
        failure = cause;
        Teardown.free(id);
        if (listener != null) {
            listener.lost(cause);
        }
    }

    /// One command identifier, and what its command holds.
    private final class Slot {
        private final int commandId;
        private final Buffer capsule;

        @Nullable
        Submission submission;

        boolean awaitsResponse;
        int unfinishedWork;

        private @Nullable Buffer data;
        private @Nullable Grant grant;
        private long key = Completions.NO_KEY;
        private Status status = Status.SUCCESS;
        private long result;

        Slot(int commandId, Buffer capsule) {
            this.commandId = commandId;
            this.capsule = capsule;
        }

        Submission submission() {
            return Objects.requireNonNull(submission);
        }

        void sendWithoutData() throws IOException {
            work.send(commandId, capsuleOf(submission().command().keyedSgl(Sgl.KEYED, 0, 0, 0)));
        }

        void sendWith(Buffer buffer) throws IOException {
            data = buffer;
            Submission source = submission();
            Command command = source.command();
            int length = buffer.length();
            boolean toHost = command.direction() == Direction.TO_HOST;
            // What a controller may leave out of a reply must stay as the caller had it.
            if (!toHost || source.mayBeShort()) {
                source.data().getBytes(source.dataIndex(), buffer.bytes(), 0, length);
            }
            if (!toHost && !command.isFabrics() && length <= maxInCapsuleBytes) {
                work.send(commandId, capsuleOf(command.sgl(Sgl.IN_CAPSULE, 0, length)), buffer);
                return;
            }
            key = grant().open(buffer, toHost ? Grant.Access.WRITE : Grant.Access.READ);
            int type = grant().peerCanInvalidate() ? Sgl.KEYED_INVALIDATE : Sgl.KEYED;
            work.send(commandId, capsuleOf(command.keyedSgl(type, buffer.address(), length, (int) key)));
        }

        private Buffer capsuleOf(Command command) {
            capsule.bytes().setBytes(0, command.bytes());
            awaitsResponse = true;
            unfinishedWork++;
            return capsule;
        }

        private Grant grant() throws IOException {
            if (grant == null) {
                grant = windows ? queuePair.newWindowGrant() : queuePair.newRegistrationGrant();
            }
            return grant;
        }

        void answer(Completion response, long invalidatedKey) throws IOException {
            if (invalidatedKey != Completions.NO_KEY && (invalidatedKey != key || !grant().peerCanInvalidate())) {
                throw new IOException(
                        "the response to command " + commandId + " invalidated a key that is not its own");
            }
            if (invalidatedKey != key && !grant().revoke(commandId)) {
                unfinishedWork++;
            }
            key = Completions.NO_KEY;
            awaitsResponse = false;
            status = response.status();
            result = response.result();
            endIfSettled();
        }

        void endIfSettled() throws IOException {
            if (awaitsResponse || unfinishedWork > 0) {
                return;
            }
            Submission ended = submission();
            submission = null;
            if (data != null) {
                if (status.isSuccess() && ended.command().direction() == Direction.TO_HOST) {
                    ended.data().setBytes(ended.dataIndex(), data.bytes(), 0, data.length());
                }
                pool.give(data);
                data = null;
            }
            Objects.requireNonNull(listener).completed(commandId, status, result);
            if (!isStopped()) {
                sendWaiting();
            }
        }
    }
}
