package io.weft.e2e.ceph;

import static io.weft.e2e.ceph.Hosts.ALPHA;
import static io.weft.e2e.ceph.Hosts.MIB;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.google.errorprone.annotations.FormatMethod;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.e2e.ceph.Pair.Member;
import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.NamespaceAdmin;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.UUID;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.MethodOrderer.OrderAnnotation;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;

/// A target on Ceph: its pauses, its speed beside `rbd bench`, and its snapshots. `-Dweft.rounds` and `-Dweft.seconds`
/// shorten it.
@TestMethodOrder(OrderAnnotation.class)
@ExtendWith(Ceph.PerClass.class)
class CephBenchmark {
    private static final int ROUNDS = Integer.getInteger("weft.rounds", 5);
    private static final int SECONDS = Integer.getInteger("weft.seconds", 4);
    private static final int DEPTH = 16;

    @AutoClose
    final Hosts hosts = new Hosts();

    @Test
    void pauses(Ceph ceph) throws Exception {
        Pair pair = hosts.own(new Pair(ceph.newPlace(), "--namespace=16M"));
        BlockingIo io =
                Hosts.io(hosts.open(pair.ports(), ALPHA, pair.namespaces().getFirst()));
        for (int round = 0; round < ROUNDS; round++) {
            show("longest write through a kill: %.2f s", longestWrite(pair, io, Running::kill));
            show("longest write through an orderly stop: %.2f s", longestWrite(pair, io, Running::stop));
        }
    }

    private static double longestWrite(Pair pair, BlockingIo io, Consumer<Running> fault) throws Exception {
        Member victim = pair.active();
        // The host takes up to 2 s to return to a target that has just started.
        Thread.sleep(3000);
        var struck = new AtomicBoolean();
        var writer = new FutureTask<>(() -> {
            double longest = 0;
            for (boolean last = false; !last; ) {
                last = struck.get();
                longest = Math.max(longest, time(() -> io.write(0, new byte[4096])));
            }
            return longest;
        });
        Thread.ofPlatform().start(writer);
        fault.accept(victim.process());
        struck.set(true);
        double longest = writer.get();
        victim.start();
        return longest;
    }

    /// Both use one image, which is written throughout first. Ceph has one core, and its client the other: `rbd bench`,
    /// or
    /// the target and `weft perf` together. With `-Dweft.shareCores=true` all take from both.
    @Test
    @Order(Integer.MAX_VALUE)
    void speed(Ceph ceph) throws IOException {
        CephOptions place = ceph.newPlace();
        Pair pair = hosts.own(new Pair(place, "--namespace=256M"));
        String image = Ceph.nameOf(place) + "/weft-" + pair.namespaces().getFirst();
        ceph.run("rbd", "bench", image, "--io-type=write", "--io-size=4M", "--io-total=256M");
        if (!Boolean.getBoolean("weft.shareCores")) {
            ceph.confineTo(0);
            Ceph.confine(pair.active().process().pid(), 1);
            // What this JVM starts inherits its core.
            Ceph.confine(ProcessHandle.current().pid(), 1);
        }
        for (int size : List.of(4096, MIB)) {
            for (String type : List.of("read", "write")) {
                var ratios = new ArrayList<Double>();
                for (int round = 0; round < ROUNDS; round++) {
                    double ours = perf(pair.active(), type, size);
                    double theirs = rbdBench(ceph, image, type, size, Math.round(ours * SECONDS));
                    show("random %s of %d bytes: weft perf %.0f IOPS, rbd bench %.0f", type, size, ours, theirs);
                    ratios.add(ours / theirs);
                }
                show("  median ratio %.2f", median(ratios));
            }
        }
    }

    private static double perf(Member target, String type, int size) throws IOException {
        String json = Weft.command(
                        "perf",
                        target.port + "/" + Pair.NQN,
                        List.of("--tls=disabled", "--overwrite", "--output=json", "--pattern=rand" + type),
                        List.of("--block-size", size, "--depth", DEPTH, "--seconds", SECONDS, "--warmup", SECONDS))
                .output();
        return new ObjectMapper().readTree(json).required("iops").asDouble();
    }

    private static double rbdBench(Ceph ceph, String image, String type, int size, long count) {
        String report = ceph.run(
                "rbd",
                List.of("bench", image, "--io-pattern=rand", "--io-type", type),
                List.of("--io-size", size, "--io-threads", DEPTH, "--io-total", count * size));
        return Double.parseDouble(report.replaceFirst("(?s).*ops/sec:\\s*([\\d.e+]+).*", "$1"));
    }

    @Test
    void snapshots(Ceph ceph) throws IOException {
        Pair pair = hosts.own(new Pair(ceph.newPlace()));
        NamespaceAdmin admin = hosts.admin(pair.active().port);
        for (int mebibytes : List.of(1, 128 * SECONDS)) {
            UUID source = Hosts.create(admin, 1024 * MIB);
            BlockingIo io = Hosts.io(hosts.open(pair.ports(), ALPHA, source));
            for (long at = 0; at < Math.min(mebibytes, 1024); at++) {
                io.write(at * MIB, Hosts.random(MIB, at));
            }
            var times = new ArrayList<Double>();
            for (int round = 0; round < ROUNDS; round++) {
                var snapshot = new UUID[1];
                times.add(time(() -> snapshot[0] = Hosts.copy(admin, 1024 * MIB, source, true)));
                Hosts.delete(admin, snapshot[0]);
            }
            show("snapshot of %d MiB of data: %.2f s", Math.min(mebibytes, 1024), median(times));
            Hosts.delete(admin, source);
        }
    }

    private interface Step {
        void run() throws IOException;
    }

    private static double time(Step step) throws IOException {
        long start = System.nanoTime();
        step.run();
        return (System.nanoTime() - start) / 1e9;
    }

    private static double median(List<Double> values) {
        return values.stream().sorted().toList().get(values.size() / 2);
    }

    @FormatMethod
    private static void show(String format, Object... values) {
        System.out.println(String.format(Locale.ROOT, format, values));
    }
}
