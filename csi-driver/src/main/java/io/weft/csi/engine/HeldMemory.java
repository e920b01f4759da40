package io.weft.csi.engine;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.internal.SharedMemory;
import io.weft.nvme.host.internal.LogMemory;
import io.weft.nvme.host.internal.LogMemory.Layout;
import java.io.IOException;
import java.util.Optional;
import java.util.UUID;

/// Has the holder keep the memory of the write logs.
///
/// @param bytes of memory that is made anew; what is inherited keeps its size
record HeldMemory(Deposits deposits, long bytes) implements WriteLogs.Keeper, AutoCloseable {
    private static final String NAME = "weft-write-log";

    /// What the holder knows it by.
    static final UUID ID = UUID.nameUUIDFromBytes(NAME.getBytes(UTF_8));

    @Override
    public Optional<LogMemory> find() throws IOException {
        Optional<Descriptor> held = deposits.find(ID);
        if (held.isEmpty()) {
            return Optional.empty();
        }
        SharedMemory shared = SharedMemory.map(held.get());
        return Optional.of(LogMemory.inherit(shared.segment().asByteBuffer(), shared::discard));
    }

    @Override
    public LogMemory create() throws IOException {
        SharedMemory shared = SharedMemory.create(NAME, Math.max(bytes, Layout.STANDARD.tableBytes()));
        LogMemory memory = LogMemory.create(shared.segment().asByteBuffer(), Layout.STANDARD, shared::discard);
        deposits.deposit(ID, shared.descriptor());
        return memory;
    }

    @Override
    public void destroy() {
        Optional<Descriptor> held = deposits.find(ID);
        deposits.withdraw(ID);
        held.ifPresent(Descriptor::close);
    }

    /// Leaves the memory to the next process.
    @Override
    public void close() {
        Optional<Descriptor> held = deposits.find(ID);
        deposits.leave(ID);
        held.ifPresent(Descriptor::close);
    }
}
