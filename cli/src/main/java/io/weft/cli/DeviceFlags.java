package io.weft.cli;

import io.weft.csi.engine.EngineOptions;
import io.weft.csi.engine.v1.Frontend;
import picocli.CommandLine.Option;

/// The options of every command that serves block devices.
final class DeviceFlags {
    enum Choice {
        AUTO,
        UBLK,
        LOOP
    }

    @Option(
            names = "--frontend",
            paramLabel = "auto|ublk|loop",
            description = "The kind of device (default: auto, which is ublk where it is safe and loop elsewhere).")
    private Choice frontend = Choice.AUTO;

    @Option(
            names = "--threads",
            paramLabel = "N",
            description = "Threads that carry I/O (default: half of the cores, and at most 4).")
    private int threads = EngineOptions.defaultThreads();

    Frontend frontend() {
        return switch (frontend) {
            case AUTO -> Frontend.FRONTEND_AUTO;
            case UBLK -> Frontend.FRONTEND_UBLK;
            case LOOP -> Frontend.FRONTEND_LOOP;
        };
    }

    int threads() {
        return threads;
    }
}
