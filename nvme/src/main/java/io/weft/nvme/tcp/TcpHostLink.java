package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.FatalTransportException.invalid;
import static io.weft.nvme.tcp.FatalTransportException.outOfSequence;

import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.weft.nvme.tcp.FatalTransportException.Kind;
import io.weft.nvme.tcp.PduHeader.Field;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/// The host's end of a queue pair on TCP: capsules out, and the data transfers of section 3.3.2.
final class TcpHostLink extends HostConnection implements HostLink {
    /// How far one command's data has come.
    private static final class Transfer {
        @Nullable
        Submission submission;

        Direction direction = Direction.NONE;
        int length;
        int moved;
        boolean sawLastPdu;
        boolean corrupt;
        long answeredInBatch;

        Submission submission() {
            return Objects.requireNonNull(submission);
        }
    }

    private final Completion completion = new Completion();
    private Transfer[] transfers = {};
    private @Nullable Listener listener;
    private @Nullable IOException failure;
    private boolean admin = true;
    private int maxInCapsuleBytes = ADMIN_IN_CAPSULE_BYTES;

    TcpHostLink(Channel channel, Digests digests, int alignment) {
        super(channel, digests, alignment);
    }

    @Override
    public void start(int depth, Listener listener) {
        transfers = new Transfer[depth];
        Arrays.setAll(transfers, _ -> new Transfer());
        this.listener = listener;
        if (failure != null) {
            listener.lost(failure);
        }
    }

    @Override
    public void limitInCapsuleData(int bytes) {
        admin = false;
        maxInCapsuleBytes = bytes;
    }

    @Override
    public void send(Submission submission) {
        Command command = submission.command();
        int length = submission.dataLength();
        int room = admin || command.isFabrics() ? ADMIN_IN_CAPSULE_BYTES : maxInCapsuleBytes;
        Direction direction = length == 0 ? Direction.NONE : command.direction();
        boolean inCapsule = direction == Direction.TO_CONTROLLER && length <= room;

        Transfer transfer = transfers[command.id()];
        transfer.submission = submission;
        transfer.direction = inCapsule ? Direction.NONE : direction;
        transfer.length = inCapsule ? 0 : length;
        transfer.moved = 0;
        transfer.sawLastPdu = false;
        transfer.corrupt = false;
        transfer.answeredInBatch = -1;

        command.sgl(inCapsule ? SGL_IN_CAPSULE : SGL_COMMAND_BUFFER, 0, length);
        writer.begin(PduType.CAPSULE_CMD, 0).setEntry(command.bytes());
        writer.send(submission.data(), submission.dataIndex(), inCapsule ? length : 0);
    }

    @Override
    void judgeInitialized(PduType type, PduHeader header, long dataLength) throws IOException {
        switch (type) {
            case C2H_DATA -> expectData(header, dataLength);
            case R2T -> answer(header);
            case CAPSULE_RESP -> respond(header);
            default -> throw outOfSequence(type + " on a queue");
        }
    }

    private void expectData(PduHeader header, long dataLength) throws FatalTransportException {
        if (header.has(PduHeader.SUCCESS_FLAG) && !header.has(PduHeader.LAST_PDU_FLAG)) {
            throw invalid(Field.FLAGS, "SUCCESS without LAST_PDU");
        }
        Transfer transfer = outstanding(header.getInt(Field.COMMAND_ID), Field.COMMAND_ID.offset);
        checkDataLength(header, dataLength);
        if (transfer.direction != Direction.TO_HOST || transfer.sawLastPdu) {
            throw outOfSequence("data for a command that expects none");
        }
        int length = checkRange(header, transfer.moved, transfer.length);
        Submission submission = transfer.submission();
        reader.receiveInto(submission.data(), submission.dataIndex() + transfer.moved);
        transfer.moved += length;
        transfer.sawLastPdu = header.has(PduHeader.LAST_PDU_FLAG);
    }

    @Override
    public void complete(PduType type, PduHeader header, boolean intact) throws IOException {
        if (type == PduType.C2H_DATA) {
            int commandId = header.getInt(Field.COMMAND_ID);
            transfers[commandId].corrupt |= !intact;
            if (header.has(PduHeader.SUCCESS_FLAG)) {
                finish(commandId, Status.SUCCESS, 0);
            }
        }
    }

    private void answer(PduHeader r2t) throws FatalTransportException {
        int commandId = r2t.getInt(Field.COMMAND_ID);
        Transfer transfer = outstanding(commandId, Field.COMMAND_ID.offset);
        if (transfer.direction != Direction.TO_CONTROLLER) {
            throw outOfSequence("R2T for a command that has no data to fetch");
        }
        int end = transfer.moved + checkRange(r2t, transfer.moved, transfer.length);
        if (transfer.answeredInBatch == writer.batch()) {
            throw new FatalTransportException(Kind.LIMIT_EXCEEDED, "a second R2T before the first was answered");
        }
        transfer.answeredInBatch = writer.batch();

        Submission submission = transfer.submission();
        while (transfer.moved < end && !hasEnded()) {
            int length = Math.min(end - transfer.moved, maxDataPduBytes());
            writer.begin(PduType.H2C_DATA, transfer.moved + length == end ? PduHeader.LAST_PDU_FLAG : 0)
                    .set(Field.COMMAND_ID, commandId)
                    .set(Field.TRANSFER_TAG, r2t.get(Field.TRANSFER_TAG))
                    .set(Field.DATA_OFFSET, transfer.moved)
                    .set(Field.DATA_LENGTH, length);
            writer.send(submission.data(), submission.dataIndex() + transfer.moved, length);
            transfer.moved += length;
        }
    }

    private void respond(PduHeader header) throws FatalTransportException {
        header.getEntry(completion.bytes());
        outstanding(completion.commandId(), PduHeader.COMMON_BYTES + Completion.commandIdOffset());
        finish(completion.commandId(), completion.status(), completion.result());
    }

    private void finish(int commandId, Status status, long result) throws FatalTransportException {
        Transfer transfer = transfers[commandId];
        // Believing such a success would pass off stale memory as data, or a write that never left as stored.
        if (status.isSuccess()
                && transfer.moved < transfer.length
                && !transfer.submission().mayBeShort()) {
            throw outOfSequence("success after " + transfer.moved + " of " + transfer.length + " bytes");
        }
        transfer.submission = null;
        Objects.requireNonNull(listener)
                .completed(
                        commandId,
                        transfer.corrupt && status.isSuccess() ? Status.TRANSIENT_TRANSPORT_ERROR : status,
                        result);
    }

    private Transfer outstanding(int commandId, int fieldOffset) throws FatalTransportException {
        if (commandId >= transfers.length || transfers[commandId].submission == null) {
            throw new FatalTransportException(
                    Kind.INVALID_HEADER_FIELD, fieldOffset, "command " + commandId + " is not outstanding");
        }
        return transfers[commandId];
    }

    void wearOut() {
        if (listener != null) {
            listener.wornOut();
        }
    }

    @Override
    public void close() {
        if (channel.isOpen() && Arrays.stream(transfers).anyMatch(transfer -> transfer.submission != null)) {
            // A reset keeps the kernel from delivering abandoned writes once the network is back.
            channel.config().setOption(ChannelOption.SO_LINGER, 0);
        }
        drop(new IOException("the host closed the connection"));
    }

    @Override
    void lost(IOException cause) {
        failure = cause;
        if (listener != null) {
            listener.lost(cause);
        }
    }
}
