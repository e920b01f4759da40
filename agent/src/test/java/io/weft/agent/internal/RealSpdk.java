package io.weft.agent.internal;

import static org.awaitility.Awaitility.await;

import io.weft.agent.internal.spdk.Rpc;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;

/// `nvmf_tgt` with an lvstore like that of [FakeSpdk].
final class RealSpdk implements AutoCloseable {
    final Rpc rpc;
    private final Process process;

    RealSpdk(Path bin, Path folder) throws IOException {
        Path socket = folder.resolve("spdk.sock");
        rpc = Rpc.over(socket);
        process = new ProcessBuilder(
                        bin.resolve("nvmf_tgt").toString(),
                        "--disable-cpumask-locks",
                        "--no-huge",
                        "--no-pci",
                        "--mem-size=1024",
                        "--rpc-socket=" + socket)
                .redirectErrorStream(true)
                .redirectOutput(Path.of("target", "spdk.log").toFile())
                .start();
    }

    void makeStore() throws IOException {
        await().atMost(Duration.ofMinutes(2))
                .ignoreExceptions()
                .until(() -> rpc.call("framework_wait_init").asBoolean());
        rpc.call("bdev_malloc_create", Map.of("name", "disk", "block_size", 4096, "num_blocks", 65536));
        rpc.call("bdev_lvol_create_lvstore", Map.of("bdev_name", "disk", "lvs_name", "pool", "cluster_sz", 1 << 20));
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
