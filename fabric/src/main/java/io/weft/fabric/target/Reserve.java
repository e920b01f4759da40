package io.weft.fabric.target;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Syscall;
import io.weft.fabric.state.internal.DiskWait.Work;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteErrorCode;

/// Space in the state directory that namespaces cannot take, so that the databases work on a full disk. It is a file
/// without content, which is emptied for a transaction and then takes back what is left.
final class Reserve {
    private static final Logger log = LoggerFactory.getLogger(Reserve.class);

    /// SQLite's log grows to 4 MiB before it is reused, and a catalog of all namespaces is smaller than that.
    private static final long BYTES = 8 << 20;

    /// A tiny filesystem gives no more than this part of itself.
    private static final int LARGEST_SHARE = 16;

    private static final long STEP_BYTES = 64 << 10;

    private final Path path;
    private volatile CompletableFuture<Void> returned = CompletableFuture.allOf();

    Reserve(Path stateDirectory) {
        path = stateDirectory.resolve("reserve");
    }

    /// Runs `work`, and if it fails runs it once more with the reserve. A full disk has too many ways to show itself
    /// for them to be told from other failures.
    <T extends @Nullable Object> T call(Work<T> work) throws IOException {
        try {
            return work.run();
        } catch (IOException e) {
            boolean anothers =
                    e.getCause() instanceof SQLException sql && sql.getErrorCode() == SQLiteErrorCode.SQLITE_BUSY.code;
            if (anothers || !Files.exists(path)) {
                throw e;
            }
            return lendTo(work);
        }
    }

    private synchronized <T extends @Nullable Object> T lendTo(Work<T> work) throws IOException {
        returned = new CompletableFuture<>();
        try {
            try (Descriptor file = Descriptor.open(path, Descriptor.O_RDWR)) {
                Syscall.FTRUNCATE.call(file.number(), 0);
                // Freed blocks can be used only once the journal has them.
                Syscall.FDATASYNC.call(file.number());
            }
            return work.run();
        } finally {
            fill();
            returned.complete(null);
        }
    }

    boolean isLent() {
        return !returned.isDone();
    }

    /// Comes before a write to a namespace, which would otherwise take the space that was lent.
    void awaitReturn() {
        returned.join();
    }

    /// Takes as much of what it lacks as there is.
    synchronized void fill() {
        try {
            if (!Files.exists(path)) {
                Files.createFile(path);
            }
            long wanted = Math.min(BYTES, Files.getFileStore(path).getTotalSpace() / LARGEST_SHARE);
            try (Descriptor file = Descriptor.open(path, Descriptor.O_RDWR)) {
                long size = Files.size(path);
                while (size < wanted && Syscall.FALLOCATE.call(file.number(), 0, size, STEP_BYTES, 0, 0) == 0) {
                    size += STEP_BYTES;
                }
                Syscall.FDATASYNC.call(file.number());
            }
        } catch (IOException e) {
            log.warn("no space is held back for a full disk: {}", e.getMessage());
        }
    }

    /// The largest file that the state directory can hold.
    long largestFileBytes() {
        try (Descriptor file = Descriptor.open(path, Descriptor.O_RDONLY)) {
            return new Filesystem(file).largestFileBytes();
        } catch (IOException _) {
            return Long.MAX_VALUE;
        }
    }
}
