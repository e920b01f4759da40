package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.FatalTransportException.invalid;
import static io.weft.nvme.tcp.FatalTransportException.outOfSequence;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.weft.nvme.tcp.FatalTransportException.Kind;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.ControllerLink.Queue;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Status;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// The commands of one queue pair at a controller, from capsule to response (3.3.1 and 3.3.2).
///
/// Memory is bounded whatever the host does. There are only as many slots as queue entries, and a command waits in
/// its slot, without a data buffer, while the queue's share is in use or the host is not reading its replies.
final class CommandSlots implements PduReader.Sink {
    static final int MAX_H2C_DATA = 1 << 20;

    private enum State {
        FREE,
        WAITING,
        FETCHING,
        EXECUTING
    }

    private final PduConnection connection;
    private final ControllerLink.Listener listener;
    private final Completion completion = new Completion();
    private final SpareBuffer spare;

    /// A slot's index is its transfer tag.
    private final List<Slot> slots = new ArrayList<>();

    private final ArrayDeque<Slot> free = new ArrayDeque<>();
    private final ArrayDeque<Slot> waiting = new ArrayDeque<>();

    private Queue queue = Queue.BEFORE_CONNECT;
    private long commandsFetched;
    private int bufferedBytes;
    private int capsuleBytes;
    private boolean starting;
    private boolean abandoned;
    private @Nullable Slot arriving;

    /// Null on an I/O queue.
    private AdminBuffers.@Nullable Account account;

    CommandSlots(PduConnection connection, ControllerLink.Listener listener) {
        this.connection = connection;
        this.listener = listener;
        spare = new SpareBuffer(connection.channel.alloc());
        account = AdminBuffers.open(connection, this);
    }

    void configure(Queue queue) {
        this.queue = queue;
        if (queue.id() != 0 && account != null) {
            account.close();
            account = null;
        }
    }

    int heldBytes() {
        return bufferedBytes + capsuleBytes;
    }

    /// Whether the host owes data, for an R2T or in a capsule that it has begun.
    boolean awaitsData() {
        return slots.stream()
                .anyMatch(slot -> slot.state == State.FETCHING || (slot.state == State.WAITING && slot.inCapsule > 0));
    }

    void updateAccount() {
        if (account != null) {
            account.update();
        }
    }

    @Override
    public void header(PduType type, PduHeader header, long dataLength) throws FatalTransportException {
        arriving = switch (type) {
            case CAPSULE_CMD -> expectCapsule(header, dataLength);
            case H2C_DATA -> expectData(header, dataLength);
            default -> throw outOfSequence(type + " on a queue");
        };
    }

    private Slot expectCapsule(PduHeader header, long dataLength) throws FatalTransportException {
        if (dataLength > queue.maxInCapsuleBytes()) {
            throw invalid(
                    Field.PDU_LENGTH, dataLength + " bytes in a capsule; the limit is " + queue.maxInCapsuleBytes());
        }
        if (account != null && dataLength > 0) {
            account.checkCapsules(capsuleBytes + (int) dataLength);
        }
        Slot slot = free.isEmpty() ? newSlot() : free.pop();
        commandsFetched++;
        slot.begin(header, (int) dataLength);
        updateAccount();
        connection.reader.receiveInto(slot.data, 0);
        return slot;
    }

    private Slot newSlot() throws FatalTransportException {
        if (slots.size() >= queue.entries()) {
            throw outOfSequence("more commands than the queue's " + queue.entries() + " entries");
        }
        slots.add(new Slot(slots.size()));
        return slots.getLast();
    }

    private Slot expectData(PduHeader header, long dataLength) throws FatalTransportException {
        int tag = header.getInt(Field.TRANSFER_TAG);
        if (tag >= slots.size() || !slots.get(tag).solicited) {
            throw invalid(Field.TRANSFER_TAG, "no R2T has tag " + tag);
        }
        Slot slot = slots.get(tag);
        if (header.get(Field.COMMAND_ID) != slot.command.id()) {
            throw invalid(Field.COMMAND_ID, "tag " + tag + " belongs to command " + slot.command.id());
        }
        checkDataLength(header, dataLength);
        if (slot.state != State.FETCHING) {
            throw outOfSequence("data after the last for tag " + tag);
        }
        int length = PduConnection.checkRange(header, slot.fetched, slot.length);
        if (header.has(PduHeader.LAST_PDU_FLAG) != (slot.fetched + length == slot.length)) {
            throw invalid(Field.FLAGS, "LAST_PDU does not mark the end of the requested data");
        }
        connection.reader.receiveInto(slot.data, slot.fetched);
        slot.fetched += length;
        return slot;
    }

    private static void checkDataLength(PduHeader header, long dataLength) throws FatalTransportException {
        PduConnection.checkDataLength(header, dataLength);
        if (dataLength > MAX_H2C_DATA) {
            throw new FatalTransportException(Kind.LIMIT_EXCEEDED, dataLength + " bytes in one H2CData");
        }
    }

    @Override
    public void complete(PduType type, PduHeader header, boolean intact) {
        Slot slot = arriving;
        if (slot == null) {
            throw new IllegalStateException("a PDU ended that never began");
        }
        if (!intact) {
            slot.verdict = Status.TRANSIENT_TRANSPORT_ERROR;
        }
        if (type == PduType.H2C_DATA) {
            if (slot.fetched == slot.length) {
                execute(slot);
            }
        } else if (connection.channel.isWritable() && (slot.share == 0 || (waiting.isEmpty() && fits(slot)))) {
            start(slot);
        } else {
            waiting.add(slot);
        }
    }

    private boolean fits(Slot slot) {
        if (slot.share == 0) {
            return true;
        }
        return (bufferedBytes == 0 || bufferedBytes + slot.share <= queue.bufferBytes())
                && (account == null || account.mayTake(slot.share));
    }

    void startWaiting() {
        if (starting || connection.hasEnded()) {
            return;
        }
        starting = true;
        try {
            while (!waiting.isEmpty() && connection.channel.isWritable() && fits(waiting.getFirst())) {
                start(waiting.removeFirst());
            }
        } finally {
            starting = false;
        }
    }

    private void start(Slot slot) {
        if (slot.share > 0) {
            slot.data = spare.take(slot.share);
            bufferedBytes += slot.share;
            updateAccount();
        }
        if (slot.share > 0 && slot.command.direction() == Direction.TO_CONTROLLER) {
            slot.state = State.FETCHING;
            slot.solicited = true;
            connection
                    .writer
                    .begin(PduType.R2T, 0)
                    .set(Field.COMMAND_ID, slot.command.id())
                    .set(Field.TRANSFER_TAG, slot.tag)
                    .set(Field.DATA_LENGTH, slot.length);
            connection.writer.send();
        } else {
            execute(slot);
        }
    }

    private void execute(Slot slot) {
        slot.state = State.EXECUTING;
        if (slot.verdict.isSuccess()) {
            listener.received(slot);
        } else {
            slot.complete(slot.verdict);
        }
    }

    /// Frees what the controller never saw. It still completes what it has.
    void abandon() {
        waiting.clear();
        slots.stream().filter(slot -> slot.state != State.EXECUTING).forEach(Slot::releaseData);
        abandoned = true;
        reportIfQuiesced();
    }

    private void reportIfQuiesced() {
        if (slots.stream().noneMatch(slot -> slot.state == State.EXECUTING)) {
            spare.discard();
            listener.quiesced();
        }
    }

    private final class Slot implements Exchange {
        final int tag;
        final Command command = new Command();

        State state = State.FREE;
        ByteBuf data = Unpooled.EMPTY_BUFFER;
        int length;

        /// The part of the queue's buffer that the command needs: its length, unless its data came in the
        /// capsule.
        int share;

        int inCapsule;

        int fetched;
        boolean solicited;

        /// Anything but success fails the command unseen.
        Status verdict = Status.SUCCESS;

        Slot(int tag) {
            this.tag = tag;
        }

        void begin(PduHeader header, int inCapsuleBytes) {
            header.getEntry(command.bytes());
            state = State.WAITING;
            fetched = 0;
            solicited = false;
            verdict = checkSgl(inCapsuleBytes);
            boolean movesData = verdict.isSuccess() && command.direction() != Direction.NONE;
            length = movesData ? (int) command.sglLength() : 0;
            share = inCapsuleBytes == 0 ? length : 0;
            if (inCapsuleBytes > 0) {
                data = spare.take(inCapsuleBytes);
                inCapsule = inCapsuleBytes;
                capsuleBytes += inCapsuleBytes;
            }
        }

        private Status checkSgl(int inCapsuleBytes) {
            long described = command.sglLength();
            if (described == 0 && inCapsuleBytes == 0) {
                return Status.SUCCESS;
            }
            if (command.sglType() == PduConnection.SGL_IN_CAPSULE && command.direction() == Direction.TO_CONTROLLER) {
                if (command.sglAddress() != 0) {
                    return Status.SGL_OFFSET_INVALID;
                }
                return described == inCapsuleBytes ? Status.SUCCESS : Status.DATA_SGL_LENGTH_INVALID;
            }
            if (command.sglType() != PduConnection.SGL_COMMAND_BUFFER) {
                return Status.SGL_TYPE_INVALID;
            }
            if (inCapsuleBytes > 0) {
                return Status.DATA_SGL_LENGTH_INVALID;
            }
            boolean supported = described <= queue.maxTransferBytes() && command.direction() != Direction.BOTH;
            return supported ? Status.SUCCESS : Status.INVALID_FIELD;
        }

        @Override
        public void complete(Status status, long result) {
            if (state != State.EXECUTING) {
                throw new IllegalStateException(command + " was completed twice");
            }
            if (!connection.hasEnded()) {
                respond(status, result);
            }
            state = State.FREE;
            releaseData();
            free.push(this);
            if (abandoned) {
                reportIfQuiesced();
            } else {
                startWaiting();
            }
        }

        private void respond(Status status, long result) {
            PduWriter writer = connection.writer;
            if (status.isSuccess() && length > 0 && command.direction() == Direction.TO_HOST) {
                // Without flow control a response would add nothing, and the data may stand for it.
                boolean implied = !queue.flowControl() && result == 0;
                writer.begin(PduType.C2H_DATA, PduHeader.LAST_PDU_FLAG | (implied ? PduHeader.SUCCESS_FLAG : 0))
                        .set(Field.COMMAND_ID, command.id())
                        .set(Field.DATA_LENGTH, length);
                writer.send(data, 0, length);
                if (implied) {
                    return;
                }
            }
            int head = queue.flowControl() ? (int) (commandsFetched % queue.entries()) : Completion.NO_HEAD;
            completion.set(queue.id(), head, command.id(), status, result);
            writer.begin(PduType.CAPSULE_RESP, 0).setEntry(completion.bytes());
            writer.send();
        }

        void releaseData() {
            // A command that is still waiting has not been given its share.
            bufferedBytes -= inCapsule == 0 ? data.capacity() : 0;
            capsuleBytes -= inCapsule;
            inCapsule = 0;
            if (account == null) {
                spare.give(data);
            } else {
                // Admin queues are many and mostly idle.
                data.release();
            }
            data = Unpooled.EMPTY_BUFFER;
            updateAccount();
        }

        @Override
        public EventLoop eventLoop() {
            return connection.eventLoop();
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
