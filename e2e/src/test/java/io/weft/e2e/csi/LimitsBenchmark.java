package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.Site.MIB;
import static org.awaitility.Awaitility.await;

import io.weft.csi.engine.EngineClient;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Weft;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// How closely fio's rate keeps to a limit, and how long a new one takes from the controller, through a real API
/// server,
/// to the engine.
class LimitsBenchmark {
    private record Case(long iops, long bytesPerSecond, String pattern, int blockBytes, int depth) {
        Map<String, String> parameters() {
            return Map.of("maxIops", text(iops), "maxBytesPerSecond", text(bytesPerSecond));
        }

        private static String text(long limit) {
            return limit == 0 ? "unlimited" : Long.toString(limit);
        }

        double allowedIops() {
            return iops == 0 ? (double) bytesPerSecond / blockBytes : iops;
        }
    }

    private static final List<Case> CASES = List.of(
            new Case(100, 0, "randread", 4096, 1),
            new Case(1000, 0, "randwrite", 4096, 32),
            new Case(10_000, 0, "randread", 4096, 32),
            new Case(0, 2_000_000, "randrw", 4096, 8),
            new Case(0, 20_000_000, "write", 128 << 10, 8),
            new Case(0, 100_000_000, "read", 1 << 20, 4));

    @AutoClose
    final Closer parts = new Closer();

    @Test
    void limitsHoldAndChange(@TempDir Path folder) throws IOException {
        ApiServer api = parts.add(ApiServer.start(Files.createDirectory(folder.resolve("api"))));
        api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
        api.kubectl("wait", "--for=condition=Established", "--timeout=2m", "crd", "--all")
                .output();
        parts.add(Weft.command("operator").env("KUBECONFIG", api.kubeconfig()).start());
        Site site = parts.add(new Site(folder));
        api.kubectl("create", "-f", site.manifests(), "-f", "-")
                .input("{\"apiVersion\": \"v1\", \"kind\": \"Node\", \"metadata\": {\"name\": \"a\"}}")
                .output();
        parts.add(Weft.command(
                        "csi",
                        "--node-id=a",
                        "--endpoint=unix://" + site.socketOf("a"),
                        "--state-dir=" + site.stateOf("a"))
                .env("KUBECONFIG", api.kubeconfig())
                .start());
        var engine = parts.add(new EngineClient(site.stateOf("a").resolve("engine.sock")));
        Kubelet node = parts.add(new Kubelet(site.socketOf("a"), folder.resolve("kubelet")));
        Volume volume = await().atMost(Duration.ofMinutes(2))
                .ignoreExceptions()
                .until(() -> node.create(1024 * MIB, block()), _ -> true);
        Path device = node.mount(volume, block());

        // These also warm the engine up. A limit above what the machine does without one shows nothing.
        for (Case free : CASES.subList(1, 3)) {
            fio(device, free);
            System.out.printf("%s without a limit: %.0f IOPS%n", free.pattern(), fio(device, free));
        }
        for (Case next : CASES) {
            var before = engine.list().getFirst().getLimits();
            long start = System.nanoTime();
            node.modify(volume, next.parameters());
            await().pollInterval(Duration.ofMillis(10))
                    .until(() -> !engine.list().getFirst().getLimits().equals(before));
            double seconds = (System.nanoTime() - start) / 1e9;
            System.out.printf(
                    "%s: applied after %.2f s; rate ÷ limit %.3f%n",
                    next, seconds, fio(device, next) / next.allowedIops());
        }
    }

    private static double fio(Path device, Case load) {
        String[] fields = Command.of(
                        "fio",
                        List.of(
                                "--name=job",
                                "--direct=1",
                                "--ioengine=libaio",
                                "--time_based",
                                "--runtime=8",
                                "--minimal"),
                        "--filename=" + device,
                        "--rw=" + load.pattern(),
                        "--bs=" + load.blockBytes(),
                        "--iodepth=" + load.depth())
                .output()
                .split(";", -1);
        int readIops = 7;
        int writeIops = 48;
        return Double.parseDouble(fields[readIops]) + Double.parseDouble(fields[writeIops]);
    }
}
