package io.weft.e2e.engine;

import io.weft.e2e.Command;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.nvme.Endpoint;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/// `weft target`, for tests that kill it and for benchmarks.
final class TargetProcess implements AutoCloseable {
    final Endpoint port = Endpoint.tcp("127.0.0.1", Ports.free());

    private final Path folder;
    private final Command command;
    private Running process;

    TargetProcess(Machine machine, Path folder, int namespaces, Object... flags) {
        this.folder = folder;
        command = machine.weft(
                "target",
                List.of("--listen", port.authority(), "--state-dir", folder, "--nqn", Array.NQN),
                List.of("--allow-any-host", "--threads=1", "--capacity=1T"),
                Collections.nCopies(namespaces, "--namespace=" + Array.NAMESPACE_BYTES),
                flags);
        process = launch();
    }

    private Running launch() {
        Running started = command.start();
        started.port();
        return started;
    }

    List<UUID> namespaces() throws IOException {
        try (Stream<Path> files = Files.list(folder.resolve("namespaces"))) {
            return files.map(file ->
                            UUID.fromString(file.getFileName().toString().replace(".img", "")))
                    .sorted()
                    .toList();
        }
    }

    void crash() {
        process.kill();
        process = launch();
    }

    @Override
    public void close() {
        process.close();
    }
}
