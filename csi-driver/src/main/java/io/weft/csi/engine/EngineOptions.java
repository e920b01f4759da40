package io.weft.csi.engine;

import io.weft.csi.engine.v1.Frontend;
import io.weft.nvme.BadInputException;
import java.nio.file.Path;
import java.util.Optional;

/// How an engine runs.
///
/// @param stateDir holds the engine's own folder, `engine`
/// @param holder the socket of a holder that something else keeps running; without one the engine starts its own
/// @param frontend for the volumes whose attach names none
/// @param threads event loops for I/O
/// @param writeLogBytes the most memory for unflushed writes; with zero they are not kept, and cannot be sent again
public record EngineOptions(Path stateDir, Optional<Path> holder, Frontend frontend, int threads, long writeLogBytes) {
    public static final long DEFAULT_WRITE_LOG_BYTES = 64 << 20;

    private static final long MIN_WRITE_LOG_BYTES = 1 << 20;
    private static final long MAX_WRITE_LOG_BYTES = 1 << 30;
    private static final int MAX_THREADS = 64;

    public EngineOptions {
        checkThreads(threads);
        if (writeLogBytes != 0 && (writeLogBytes < MIN_WRITE_LOG_BYTES || writeLogBytes > MAX_WRITE_LOG_BYTES)) {
            throw new BadInputException(
                    "the write log must have from 1Mi to 1Gi, or 0, not " + writeLogBytes + " bytes");
        }
    }

    public EngineOptions(Path stateDir, Optional<Path> holder, Frontend frontend, int threads) {
        this(stateDir, holder, frontend, threads, DEFAULT_WRITE_LOG_BYTES);
    }

    public static EngineOptions in(Path stateDir) {
        return new EngineOptions(stateDir, Optional.empty(), Frontend.FRONTEND_AUTO, defaultThreads());
    }

    /// Half of the cores, since the kernel and the applications need the rest, and four at most.
    public static int defaultThreads() {
        return Math.clamp(Runtime.getRuntime().availableProcessors() / 2, 1, 4);
    }

    static int checkThreads(int threads) {
        if (threads < 1 || threads > MAX_THREADS) {
            throw new BadInputException("the number of threads must be from 1 to " + MAX_THREADS + ", not " + threads);
        }
        return threads;
    }
}
