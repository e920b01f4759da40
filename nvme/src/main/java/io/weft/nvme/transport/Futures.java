package io.weft.nvme.transport;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/// Where blocking control code meets the event loops.
public final class Futures {
    private Futures() {}

    /// Waits for work that has a time limit of its own, and throws its failure as it is.
    public static <T extends @Nullable Object> T await(Future<T> future) throws IOException {
        try {
            return future.get();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        } catch (ExecutionException e) {
            throw asIoException(Objects.requireNonNullElse(e.getCause(), e));
        }
    }

    public static IOException asIoException(Throwable failure) {
        return failure instanceof IOException io ? io : new IOException(reason(failure), failure);
    }

    /// A failure's message, or its type where it has none.
    public static String reason(Throwable failure) {
        return Objects.requireNonNullElse(
                failure.getMessage(), failure.getClass().getSimpleName());
    }
}
