package io.weft.nvme.rdma;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Region;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/// The controller's end of a queue pair on RDMA: each command from its capsule to its response (Figure 8).
///
/// Memory is bounded whatever the host does. A command waits in its capsule for a slot, and in its slot for a buffer.
/// Both stay taken until the device has sent the response, and with it any data.
final class RdmaControllerLink extends Connection implements ControllerLink {
    /// A write of data and the response. A read of data has finished before either.
    static final int SENDS_PER_COMMAND = 2;

    /// How long the last responses may take to leave a link that is closing.
    private static final int LINGER_MILLIS = 1000;

    private enum State {
        FREE,
        WAITING,
        FETCHING,
        EXECUTING,
        RESPONDING
    }

    private final QueueRequest request;
    private final Endpoint local;
    private final Endpoint remote;
    private final BufferPool pool;
    private final Capsules capsules;
    private final Slot[] slots;
    private final ArrayDeque<Slot> free = new ArrayDeque<>();
    private final ArrayDeque<Slot> waiting = new ArrayDeque<>();
    private final Completion completion = new Completion();
    private final Listener listener;

    private Queue queue = Queue.BEFORE_CONNECT;
    private long commandsFetched;
    private int executing;
    private int responding;
    private boolean closed;
    private boolean released;

    RdmaControllerLink(
            EventLoop loop,
            ConnectionId id,
            QueuePair queuePair,
            QueueRequest request,
            int maxInCapsuleBytes,
            Function<ControllerLink, Listener> acceptor)
            throws IOException {
        super(loop, id, queuePair);
        this.request = request;
        local = Endpoint.of(Transport.RDMA, id.local());
        remote = Endpoint.of(Transport.RDMA, id.remote());
        pool = new BufferPool(queuePair, Region.Use.TRANSFERS);
        Buffer[] responses = messageBuffers(request.entries(), Completion.BYTES);
        slots = new Slot[responses.length];
        for (int i = 0; i < slots.length; i++) {
            slots[i] = new Slot(i, responses[i]);
            free.add(slots[i]);
        }
        capsules = new Capsules(this, request.queueId() == 0 ? 0 : maxInCapsuleBytes);
        capsules.growTo(queue.entries());
        work.post();
        listener = acceptor.apply(this);
    }

    @Override
    public Endpoint local() {
        return local;
    }

    @Override
    public Endpoint remote() {
        return remote;
    }

    @Override
    public Optional<TlsSession> tls() {
        return Optional.empty();
    }

    @Override
    public void configure(Queue connected) {
        if (closed) {
            return;
        }
        queue = connected;
        Watch.Step grow = () -> {
            if (connected.id() != request.queueId() || connected.entries() > request.entries()) {
                throw new IOException("Connect describes another queue than the RDMA request did");
            }
            capsules.growTo(request.entries());
            postSoon();
        };
        grow.runOr(this::stop);
    }

    @Override
    public void received(int index, int length, long invalidatedKey) throws IOException {
        capsules.arrived(index, length);
        advance();
    }

    @Override
    public void finished(int index) throws IOException {
        Slot slot = slots[index];
        if (slot.state == State.RESPONDING) {
            slot.recycle();
            advance();
            stopIfSent();
        } else if (!closed) {
            slot.execute();
        }
    }

    private void advance() throws IOException {
        while (!closed && !free.isEmpty() && capsules.hasNext()) {
            commandsFetched++;
            free.pop().begin(capsules.next());
        }
        while (!closed && !waiting.isEmpty()) {
            Buffer buffer = pool.take(waiting.getFirst().length, queue.bufferBytes());
            if (buffer == null) {
                return;
            }
            waiting.removeFirst().transferWith(buffer);
        }
    }

    @Override
    public void close() {
        eventLoop().execute(() -> {
            if (!closed) {
                end(closedHere());
                stopIfSent();
                if (!isStopped()) {
                    eventLoop().schedule(() -> stop(closedHere()), LINGER_MILLIS, TimeUnit.MILLISECONDS);
                }
            }
        });
    }

    private static IOException closedHere() {
        return new IOException("the controller closed the connection");
    }

    private void stopIfSent() {
        if (closed && responding == 0) {
            stop(closedHere());
        }
    }

    private void end(IOException cause) {
        if (!closed) {
            closed = true;
            listener.closed(cause);
        }
    }

    @Override
    void stopped(IOException cause) {
        end(cause);
        releaseIfQuiesced();
    }

    /// A command that is executing may be at work on its buffer in another thread.
    private void releaseIfQuiesced() {
        if (isStopped() && executing == 0 && !released) {
            released = true;
            Teardown.free(id);
            listener.quiesced();
        }
    }

    private final class Slot implements Exchange {
        private final int index;
        private final Buffer response;
        private final Command command = new Command();

        State state = State.FREE;
        int length;

        private Capsules.@Nullable Capsule capsule;
        private @Nullable Buffer buffer;
        private ByteBuf data = Unpooled.EMPTY_BUFFER;

        Slot(int index, Buffer response) {
            this.index = index;
            this.response = response;
        }

        void begin(Capsules.Capsule arrived) throws IOException {
            capsule = arrived;
            arrived.readInto(command);
            Status verdict = Sgl.check(command, arrived.dataLength(), queue.maxTransferBytes());
            length = verdict.isSuccess() && command.direction() != Direction.NONE ? (int) Sgl.length(command) : 0;
            if (!verdict.isSuccess()) {
                respond(verdict, 0);
            } else if (length > 0 && Sgl.isKeyed(command)) {
                state = State.WAITING;
                waiting.add(this);
            } else {
                data = arrived.data();
                execute();
            }
        }

        void transferWith(Buffer taken) throws IOException {
            buffer = taken;
            data = taken.bytes();
            if (command.direction() == Direction.TO_CONTROLLER) {
                state = State.FETCHING;
                work.read(index, taken, command.sglAddress(), command.sglKey());
            } else {
                execute();
            }
        }

        void execute() {
            state = State.EXECUTING;
            executing++;
            listener.received(this);
        }

        @Override
        public void complete(Status status, long result) {
            if (state != State.EXECUTING) {
                throw new IllegalStateException(command + " was completed twice");
            }
            state = State.FREE;
            executing--;
            try {
                if (!closed) {
                    respond(status, result);
                    postSoon();
                }
            } catch (IOException e) {
                stop(e);
            }
            releaseIfQuiesced();
        }

        private void respond(Status status, long result) throws IOException {
            state = State.RESPONDING;
            responding++;
            // The host may use the room for its next command as soon as it has the response.
            Objects.requireNonNull(capsule).offer();
            if (buffer != null && status.isSuccess() && command.direction() == Direction.TO_HOST) {
                work.write(buffer, command.sglAddress(), command.sglKey());
            }
            int head = queue.flowControl() ? (int) (commandsFetched % queue.entries()) : Completion.NO_HEAD;
            completion.set(queue.id(), head, command.id(), status, result);
            response.bytes().setBytes(0, completion.bytes());
            if (buffer != null
                    && command.sglType() == Sgl.KEYED_INVALIDATE
                    && queuePair.device().canInvalidateRemotely()) {
                work.sendAndInvalidate(index, response, command.sglKey());
            } else {
                work.send(index, response);
            }
        }

        void recycle() {
            if (buffer != null) {
                pool.give(buffer);
                buffer = null;
            }
            data = Unpooled.EMPTY_BUFFER;
            state = State.FREE;
            responding--;
            free.push(this);
        }

        @Override
        public EventLoop eventLoop() {
            return RdmaControllerLink.this.eventLoop();
        }

        @Override
        public Command command() {
            return command;
        }

        @Override
        public int dataLength() {
            return length;
        }

        @Override
        public ByteBuf data() {
            return data;
        }
    }
}
