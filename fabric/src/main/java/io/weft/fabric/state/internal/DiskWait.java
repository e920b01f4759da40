package io.weft.fabric.state.internal;

import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/// Moves work that may sleep on a disk to a platform thread. A virtual thread that sleeps in native code keeps its
/// carrier, and there are only as many carriers as cores.
public final class DiskWait {
    public interface Work<T extends @Nullable Object> {
        T run() throws IOException;
    }

    public interface Step {
        void run() throws IOException;
    }

    private static final Executor THREADS = Executors.newCachedThreadPool(
            Thread.ofPlatform().name("disk-", 1).daemon().factory());

    private DiskWait() {}

    public static CompletableFuture<?> start(Step step) {
        return submit(asWork(step));
    }

    public static void run(Step step) throws IOException {
        call(asWork(step));
    }

    /// Returns only when the work has ended, even if the caller is interrupted.
    public static <T extends @Nullable Object> T call(Work<T> work) throws IOException {
        if (!Thread.currentThread().isVirtual()) {
            return work.run();
        }
        try {
            return submit(work).join();
        } catch (CompletionException e) {
            throw Futures.asIoException(Objects.requireNonNullElse(e.getCause(), e));
        }
    }

    private static Work<Boolean> asWork(Step step) {
        return () -> {
            step.run();
            return true;
        };
    }

    public static <T extends @Nullable Object> CompletableFuture<T> submit(Work<T> work) {
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return work.run();
                    } catch (IOException e) {
                        throw new CompletionException(e);
                    }
                },
                THREADS);
    }
}
