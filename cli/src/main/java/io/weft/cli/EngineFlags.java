package io.weft.cli;

import io.weft.csi.engine.EngineOptions;
import java.nio.file.Path;
import java.util.Optional;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// The options of every command that runs an engine.
final class EngineFlags {
    @Mixin
    private DeviceFlags devices;

    @Option(
            names = "--write-log",
            paramLabel = "SIZE",
            description = "Memory for the writes that a target has not flushed yet, to send them again if it loses"
                    + " power (default: 64Mi). With 0, such writes are lost.")
    private String writeLog = String.valueOf(EngineOptions.DEFAULT_WRITE_LOG_BYTES);

    EngineOptions options(Path stateDir, Optional<Path> holder) {
        long writeLogBytes =
                writeLog.strip().equals("0") ? 0 : ByteSize.parse(writeLog).bytes();
        return new EngineOptions(stateDir, holder, devices.frontend(), devices.threads(), writeLogBytes);
    }
}
