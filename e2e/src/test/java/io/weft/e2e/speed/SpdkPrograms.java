package io.weft.e2e.speed;

import static java.util.Map.entry;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// `nvmf_tgt` and `spdk_nvme_perf` from the directory `bin`, with their default transport settings.
record SpdkPrograms(Setup setup, Path bin) {
    private static final Pattern IOPS = Pattern.compile("^Total +: +([0-9.]+)", Pattern.MULTILINE);
    private static final Pattern P99 = Pattern.compile("99\\.00000% : +([0-9.]+)us");

    Server target(boolean tls) throws IOException {
        int port = Ports.free();
        Path configuration = setup.scratch().resolve("spdk-" + port + ".json");
        Files.write(configuration, new ObjectMapper().writeValueAsBytes(configuration(port, tls)));
        Running process = Setup.pinned(
                        Setup.TARGET_CORE,
                        bin.resolve("nvmf_tgt"),
                        "--cpumask=" + (1 << Setup.TARGET_CORE),
                        "--disable-cpumask-locks",
                        "--no-huge",
                        "--no-pci",
                        "--mem-size=1024",
                        "--rpc-socket=" + setup.scratch().resolve("spdk-" + port + ".sock"),
                        "--json=" + configuration)
                .start();
        await().atMost(Duration.ofMinutes(1))
                .failFast(() -> process.requireAlive())
                .until(() -> (process.out() + process.err()).contains("Target Listening on"));
        return new Server(process, port, tls);
    }

    private Map<String, Object> configuration(int port, boolean tls) {
        var host = new HashMap<String, Object>(Map.of("nqn", Setup.SUBSYSTEM, "host", Setup.HOST));
        if (tls) {
            host.put("psk", setup.key().toString());
        }
        var address = Map.of("trtype", "tcp", "adrfam", "ipv4", "traddr", "127.0.0.1", "trsvcid", "" + port);
        var disk = Map.of("name", "ram", "block_size", 4096, "num_blocks", Setup.NAMESPACE_MIB * 256);
        List<Object> nvmf = List.of(
                call("nvmf_create_transport", Map.of("trtype", "tcp")),
                call("nvmf_create_subsystem", Map.of("nqn", Setup.SUBSYSTEM)),
                call("nvmf_subsystem_add_ns", Map.of("nqn", Setup.SUBSYSTEM, "namespace", Map.of("bdev_name", "ram"))),
                call("nvmf_subsystem_add_host", host),
                call(
                        "nvmf_subsystem_add_listener",
                        Map.of("nqn", Setup.SUBSYSTEM, "listen_address", address, "secure_channel", tls)));
        return Map.of(
                "subsystems",
                List.of(
                        Map.of("subsystem", "bdev", "config", List.of(call("bdev_malloc_create", disk))),
                        Map.of("subsystem", "nvmf", "config", nvmf)));
    }

    private static Object call(String method, Map<String, ?> parameters) {
        return Map.ofEntries(entry("method", method), entry("params", parameters));
    }

    /// SPDK's host polls, so it spends all of its core whatever the rate.
    Sample perf(Server target, Work work, int seconds) {
        String report = target.during(() -> Setup.pinned(
                        Setup.HOST_CORE,
                        bin.resolve("spdk_nvme_perf"),
                        "--core-mask=" + (1 << Setup.HOST_CORE),
                        "--no-huge",
                        "--hugemem-size=512",
                        "--transport=trtype:tcp adrfam:ipv4 traddr:127.0.0.1 trsvcid:%d subnqn:%s hostnqn:%s"
                                .formatted(target.port, Setup.SUBSYSTEM, Setup.HOST),
                        target.tls ? List.of("--default-sock-impl=ssl", "--psk-path=" + setup.key()) : List.of(),
                        "--io-pattern=" + work.pattern(),
                        "--io-size=" + work.bytes(),
                        "--io-depth=" + work.depth(),
                        "--warmup-time=1",
                        "--time=" + seconds,
                        "--enable-sw-latency-tracking")
                .output());
        double iops = find(IOPS, report);
        return new Sample(iops, find(P99, report), 1e6 / iops, 0);
    }

    private static double find(Pattern figure, String report) {
        Matcher matcher = figure.matcher(report);
        if (!matcher.find()) {
            throw new AssertionError("nothing matches " + figure + " in:\n" + report);
        }
        return Double.parseDouble(matcher.group(1));
    }
}
