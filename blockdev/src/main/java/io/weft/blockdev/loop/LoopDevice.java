package io.weft.blockdev.loop;

import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceBusyException;
import io.weft.blockdev.holder.Deposits;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.UUID;

/// A loop device over a FUSE connection that this process serves.
record LoopDevice(Path path, UUID id, FuseConnection connection, Deposits deposits) implements BlockDevice {
    @Override
    public void grow(long sizeBytes) throws IOException {
        connection.grow(sizeBytes);
        LoopDriver.refreshSize(path, id);
    }

    @Override
    public void remove() throws IOException {
        LoopDriver.unbind(path, id, true);
        if (!connection.awaitEnd(LAST_CLOSE) && LoopDriver.keepBound(path, id)) {
            throw new DeviceBusyException(path);
        }
        connection.awaitEnd(LAST_CLOSE);
        deposits.withdraw(id);
        deposits.withdraw(KeptRequests.idFor(id));
        connection.close();
    }

    @Override
    public boolean suspend(Duration limit) throws IOException {
        try (connection) {
            boolean drained = connection.drain(limit);
            deposits.leave(id);
            deposits.leave(KeptRequests.idFor(id));
            return drained;
        }
    }
}
