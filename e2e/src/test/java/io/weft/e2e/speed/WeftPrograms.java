package io.weft.e2e.speed;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;

/// `weft target` and `weft perf`, through the launcher and with its options.
record WeftPrograms(Setup setup) {
    private static final Pattern PAUSE = Pattern.compile("\\[(\\d+)ms] GC\\(\\d+\\) Pause .* ([0-9.]+)ms");
    private static final Duration PAUSE_WINDOW = Duration.ofSeconds(10);

    /// A JVM prints its result and ends within this.
    private static final Duration WIND_DOWN = Duration.ofSeconds(2);

    Server target(boolean tls) {
        String name = tls ? "tls" : "plain";
        Running process = Setup.pinned(
                        Setup.TARGET_CORE,
                        launcher(name),
                        "target",
                        "--listen=127.0.0.1:0",
                        "--state-dir=" + setup.scratch().resolve(name),
                        "--nqn=" + Setup.SUBSYSTEM,
                        "--namespace=" + Setup.NAMESPACE_MIB + "M",
                        "--allow-host=" + Setup.HOST,
                        tls ? "--keys=" + setup.key().getParent() : "--tls=disabled")
                .start();
        return new Server(process, process.port(), tls);
    }

    Sample perf(Server target, Work work, int seconds) {
        return target.during(() -> parse(command(target, work, seconds).output()));
    }

    /// The collector's pauses at both ends, in milliseconds, under a warmed-up load on `target(true)`.
    double[] pauses(Server target, Work work) throws IOException {
        target.during(() ->
                command(target, work, PAUSE_WINDOW.plus(WIND_DOWN).toSeconds()).output());

        long end = System.currentTimeMillis() - WIND_DOWN.toMillis();
        return PAUSE.matcher(Files.readString(pauseLog("host")) + Files.readString(pauseLog("tls")))
                .results()
                .filter(pause -> {
                    long at = Long.parseLong(pause.group(1));
                    return at > end - PAUSE_WINDOW.toMillis() && at < end;
                })
                .mapToDouble(pause -> Double.parseDouble(pause.group(2)))
                .toArray();
    }

    private Command command(Server target, Work work, long seconds) {
        return Setup.pinned(
                Setup.HOST_CORE,
                launcher("host"),
                "perf",
                "tcp://127.0.0.1:" + target.port + "/" + Setup.SUBSYSTEM,
                "--hostnqn=" + Setup.HOST,
                target.tls ? List.of("--psk-file=" + setup.key()) : List.of(),
                "--pattern=" + work.pattern(),
                "--block-size=" + work.bytes(),
                "--depth=" + work.depth(),
                "--warmup=" + setup.warmupSeconds(),
                "--seconds=" + seconds,
                "--overwrite",
                "--output=json");
    }

    private List<Object> launcher(String name) {
        return Weft.uncached("-Xlog:gc:file=" + pauseLog(name) + ":timemillis:filecount=0");
    }

    private Path pauseLog(String name) {
        return setup.scratch().resolve(name + ".gc");
    }

    private static Sample parse(String json) {
        try {
            JsonNode report = new ObjectMapper().readTree(json);
            return new Sample(
                    report.required("iops").asDouble(),
                    report.requiredAt("/latencyMicros/p99").asDouble(),
                    report.required("cpuMicrosPerIo").asDouble(),
                    report.required("heapBytesPerIo").asDouble());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
