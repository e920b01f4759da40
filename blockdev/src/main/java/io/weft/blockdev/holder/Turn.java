package io.weft.blockdev.holder;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/// The right to end, which a holder and its client never have together. Without it, two that are told to stop at once
/// would each see the other still there, and both would go. It is a lock on the folder of their socket.
final class Turn implements AutoCloseable {
    private static final int EXCLUSIVE_OR_FAIL = 2 | 4;

    private final Path folder;
    private @Nullable Descriptor lock;

    Turn(Path socket) {
        folder = socket.toAbsolutePath().resolveSibling("");
    }

    /// Takes the turn, and keeps it until [#close], if it is free and the other is then found to have everything.
    boolean takeIf(BooleanSupplier otherHasAll) {
        try {
            if (lock == null) {
                lock = Descriptor.open(folder, Descriptor.O_RDONLY);
            }
        } catch (IOException folderIsGone) {
            return otherHasAll.getAsBoolean();
        }
        if (Syscall.FLOCK.call(lock.number(), EXCLUSIVE_OR_FAIL) == 0 && otherHasAll.getAsBoolean()) {
            return true;
        }
        close();
        return false;
    }

    /// Only once the link between the two is closed, so that the other then knows that it is alone.
    @Override
    public void close() {
        if (lock != null) {
            lock.close();
            lock = null;
        }
    }
}
