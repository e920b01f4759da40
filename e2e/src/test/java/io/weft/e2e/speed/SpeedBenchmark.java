package io.weft.e2e.speed;

import io.weft.e2e.Checkout;
import io.weft.e2e.InRam;
import io.weft.e2e.speed.Results.Pair;
import io.weft.e2e.speed.Results.Spread;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Runs each pair of programs in turn, round after round, and writes `speed.md` and `speed.svg` to `e2e/target`.
class SpeedBenchmark {
    private static final List<Work> SMALL = List.of(new Work("randread", 4096, 32), new Work("randwrite", 4096, 32));
    private static final List<Work> OTHERS = List.of(
            new Work("read", 128 * 1024, 32),
            new Work("write", 128 * 1024, 32),
            new Work("randread", 4096, 1),
            new Work("randwrite", 4096, 1));

    private final List<Server> servers = new ArrayList<>();
    private final Map<Pair, BiFunction<Work, Integer, Sample>> pairs = new EnumMap<>(Pair.class);
    private final Results results = new Results();

    @AfterEach
    void stopServers() {
        servers.forEach(Server::close);
    }

    @Test
    void measure(@TempDir(factory = InRam.class) Path scratch) throws IOException {
        var setup = new Setup(scratch, Integer.getInteger("weft.warmup", 5));
        Files.createDirectory(setup.key().getParent());
        Files.writeString(setup.key(), ConfiguredKey.generate().reveal());
        Files.setPosixFilePermissions(setup.key(), PosixFilePermissions.fromString("rw-------"));

        var weft = new WeftPrograms(setup);
        Server plain = own(weft.target(false));
        Server secure = own(weft.target(true));
        pairs.put(Pair.BARE, BareExchange::measure);
        pairs.put(Pair.WEFT, (work, seconds) -> weft.perf(plain, work, seconds));
        pairs.put(Pair.WEFT_TLS, (work, seconds) -> weft.perf(secure, work, seconds));
        String spdkBin = System.getProperty("weft.spdk");
        if (spdkBin != null) {
            addSpdk(new SpdkPrograms(setup, Path.of(spdkBin)), weft);
        }

        Stream.of(Pair.WEFT, Pair.WEFT_TLS, Pair.SPDK, Pair.SPDK_TLS)
                .filter(pairs::containsKey)
                .forEach(this::fill);
        for (int round = Integer.getInteger("weft.rounds", 5); round > 0; round--) {
            SMALL.forEach(work -> run(work, List.of(Pair.values())));
            OTHERS.forEach(work -> run(work, List.of(Pair.BARE, Pair.SPDK, Pair.WEFT_TO_SPDK, Pair.WEFT)));
        }
        report(weft.pauses(secure, SMALL.getFirst()));
    }

    private void addSpdk(SpdkPrograms spdk, WeftPrograms weft) throws IOException {
        Server plain = own(spdk.target(false));
        Server secure = own(spdk.target(true));
        pairs.put(Pair.SPDK, (work, seconds) -> spdk.perf(plain, work, seconds));
        pairs.put(Pair.WEFT_TO_SPDK, (work, seconds) -> weft.perf(plain, work, seconds));
        pairs.put(Pair.SPDK_TLS, (work, seconds) -> spdk.perf(secure, work, seconds));
    }

    private Server own(Server server) {
        servers.add(server);
        return server;
    }

    /// Writes all of a target's namespace, so that reads hit data.
    private void fill(Pair pair) {
        var work = new Work("write", 4096, 32);
        int seconds = 1;
        while (pairs.get(pair).apply(work, seconds).iops() * seconds * work.bytes() < Setup.NAMESPACE_MIB << 20) {
            seconds *= 2;
        }
    }

    private void run(Work work, List<Pair> wanted) {
        wanted.stream().filter(pairs::containsKey).forEach(pair -> {
            Sample sample = pairs.get(pair).apply(work, Integer.getInteger("weft.seconds", 2));
            System.out.println(work + ", " + pair.title + ": " + sample);
            results.add(work, pair, sample);
        });
    }

    private void report(double[] pauses) throws IOException {
        String lengths = pauses.length == 0 ? "" : ", of " + Spread.of(pauses).format("%.2f") + " ms";
        String collector = "Collector pauses at both ends in 10 s under TLS: " + pauses.length + lengths + ".\n";
        String report = String.join("\n", results.ratios(), results.figures(), collector);
        Files.writeString(Checkout.path("e2e/target/speed.md"), report);
        Files.writeString(Checkout.path("e2e/target/speed.svg"), Chart.of(results, SMALL));
        System.out.println(report);
    }
}
