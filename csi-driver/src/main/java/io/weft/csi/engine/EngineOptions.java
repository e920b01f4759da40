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
public record EngineOptions(Path stateDir, Optional<Path> holder, Frontend frontend, int threads) {
    private static final int MAX_THREADS = 64;

    public EngineOptions {
        checkThreads(threads);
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
