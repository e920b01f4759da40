package io.weft.e2e.speed;

import io.weft.e2e.Command;
import java.nio.file.Path;

/// What every contender is given.
///
/// @param scratch a directory in RAM, which holds the key as `keys/psk`
record Setup(Path scratch, int warmupSeconds) {
    static final int TARGET_CORE = 0;
    static final int HOST_CORE = 1;
    static final int NAMESPACE_MIB = 256;
    static final String SUBSYSTEM = "nqn.2026-01.com.example:speed";
    static final String HOST = "nqn.2026-01.com.example:host";

    Path key() {
        return scratch.resolve("keys/psk");
    }

    static Command pinned(int core, Object... arguments) {
        return Command.of("taskset", "--cpu-list", core, arguments);
    }
}
