package io.weft.cli;

import static java.util.Objects.requireNonNull;

import io.weft.agent.internal.Server;
import io.weft.agent.internal.spdk.Rpc;
import io.weft.agent.internal.spdk.SpdkServer;
import io.weft.nvme.BadInputException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
/// The options that say what kind of storage server this machine is.

final class StorageServerFlags {
    @Option(
            names = "--spdk",
            paramLabel = "SOCKET",
            description = "This server exports with SPDK, whose JSON-RPC is here; also pass --lvstore.")
    private @Nullable Path spdk;

    @Option(names = "--lvstore", paramLabel = "NAME", description = "SPDK's lvstore for the volumes.")
    private @Nullable String lvstore;

    boolean areGiven() {
        return spdk != null || lvstore != null;
    }

    Server server() {
        if (spdk != null && lvstore != null) {
            return new SpdkServer(Rpc.over(spdk), lvstore);
        }
        throw new BadInputException("pass --spdk and --lvstore");
    }

    /// The same options again, to be given in any folder.
    List<String> words() {
        return List.of("--spdk=" + requireNonNull(spdk).toAbsolutePath(), "--lvstore=" + lvstore);
    }
}
