package io.weft.nvme.host;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/// A stretch of a request, and the command that is at work on its start. A [NamespaceQueue] pools these.
final class Piece implements Operation {
    private final NamespaceQueue owner;
    private final Command command = new Command();
    private final ByteBuf range = Unpooled.wrappedBuffer(new byte[BlockCommand.RANGE_BYTES]);

    private @Nullable IoRequest request;
    private @Nullable Route route;

    /// That of the request, or a flush that follows its write.
    Kind kind = Kind.FLUSH;

    long offset;
    long length;
    int failures;

    /// How much of [#length] the current command covers.
    long commandBytes;

    Piece(NamespaceQueue owner) {
        this.owner = owner;
    }

    Piece cover(IoRequest request, Kind kind, long offset, long length) {
        this.request = request;
        this.kind = kind;
        this.offset = offset;
        this.length = length;
        failures = 0;
        request.piecesLeft++;
        return this;
    }

    IoRequest request() {
        return Objects.requireNonNull(request);
    }

    /// The route of the last attempt.
    Route route() {
        return Objects.requireNonNull(route);
    }

    /// Sends a command for the first `bytes` of the stretch.
    void send(Route via, long bytes, int blockShift) {
        route = via;
        commandBytes = bytes;
        IoRequest io = request();
        long start = offset >>> blockShift;
        long blocks = bytes >>> blockShift;
        switch (kind) {
            case READ -> BlockCommand.setBlocks(command.reset(Opcode.Io.READ), start, (int) blocks, 0);
            case WRITE -> {
                // A target with a cache may ignore FUA, so there a flush follows instead.
                int flags = io.option && !owner.namespace.isCached() ? BlockCommand.FORCE_UNIT_ACCESS : 0;
                owner.namespace.placed(
                        BlockCommand.setBlocks(command.reset(Opcode.Io.WRITE), start, (int) blocks, flags));
            }
            case WRITE_ZEROES -> {
                int flags = io.option && via.zeroesByDeallocating() ? BlockCommand.DEALLOCATE : 0;
                BlockCommand.setBlocks(command.reset(Opcode.Io.WRITE_ZEROES), start, (int) blocks, flags);
            }
            case DEALLOCATE ->
                BlockCommand.setDeallocation(command.reset(Opcode.Io.DATASET_MANAGEMENT), range, start, blocks);
            case FLUSH -> command.reset(Opcode.Io.FLUSH);
        }
        command.namespaceId(via.nsid());
        via.queue().submit(this);
    }

    @Override
    public void completed(Status status, long result) {
        owner.completed(this, status);
    }

    @Override
    public void lost(IOException cause, boolean sent) {
        owner.lost(this, sent);
    }

    @Override
    public Command command() {
        return command;
    }

    @Override
    public ByteBuf data() {
        return kind == Kind.DEALLOCATE ? range : request().data;
    }

    @Override
    public int dataIndex() {
        IoRequest io = request();
        return kind.carriesData() ? io.dataIndex + (int) (offset - io.offset) : 0;
    }

    @Override
    public int dataLength() {
        return switch (kind) {
            case READ, WRITE -> (int) commandBytes;
            case DEALLOCATE -> BlockCommand.RANGE_BYTES;
            case FLUSH, WRITE_ZEROES -> 0;
        };
    }

    @Override
    public boolean mayBeShort() {
        return false;
    }
}
