package io.weft.nvme.transport;

import io.netty.buffer.ByteBuf;
import io.netty.channel.EventLoop;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Status;

/// A command in a controller's hands. Complete it once, on its loop; the link then reuses it.
public interface Exchange {
    EventLoop eventLoop();

    Command command();

    /// How many bytes the command moves, by its SGL.
    int dataLength();

    /// A direct buffer of [#dataLength] bytes from index 0, owned by the link: the host's data, or room for the
    /// reply. That room is not cleared, and is sent only on success.
    ByteBuf data();

    void complete(Status status, long result);

    default void complete(Status status) {
        complete(status, 0);
    }
}
