package io.weft.nvme.transport;

import io.netty.buffer.ByteBuf;
import io.weft.nvme.wire.Command;

/// A command and the host memory that its data comes from or goes to.
public interface Submission {
    Command command();

    ByteBuf data();

    int dataIndex();

    int dataLength();

    /// Whether the controller may succeed having returned less than [#dataLength]. For a read it never may.
    boolean mayBeShort();
}
