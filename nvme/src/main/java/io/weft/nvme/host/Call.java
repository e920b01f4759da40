package io.weft.nvme.host;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// A command off the data path, with its data in an array and its outcome in a future.
final class Call implements Operation {
    final CompletableFuture<Reply> reply = new CompletableFuture<>();

    private final Command command;
    private final byte[] bytes;
    private final ByteBuf data;

    /// `bytes` is sent or filled, as the opcode says.
    Call(Command command, byte[] bytes) {
        this.command = command;
        this.bytes = bytes;
        data = Unpooled.wrappedBuffer(bytes);
    }

    @Override
    public void completed(Status status, long result) {
        if (status.isSuccess()) {
            reply.complete(new Reply(result, bytes));
        } else {
            reply.completeExceptionally(new StatusException(status, result, "the controller refused " + command));
        }
    }

    @Override
    public void lost(IOException cause, boolean sent) {
        reply.completeExceptionally(cause);
    }

    @Override
    public boolean timesOut() {
        return command.opcode() != Opcode.Admin.ASYNC_EVENT_REQUEST;
    }

    @Override
    public Command command() {
        return command;
    }

    @Override
    public ByteBuf data() {
        return data;
    }

    @Override
    public int dataIndex() {
        return 0;
    }

    @Override
    public int dataLength() {
        return bytes.length;
    }

    @Override
    public boolean mayBeShort() {
        return true;
    }
}
