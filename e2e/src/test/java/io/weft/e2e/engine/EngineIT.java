package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Ports;
import io.weft.e2e.engine.Workload.Layout;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/// The life of volumes in one engine, on loop devices.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class EngineIT {
    private final Machine machine = Machine.local("-Dio.netty.leakDetection.level=paranoid");
    private final String metrics = "127.0.0.1:" + Ports.free();
    private Array array;
    private Node node;
    private int namespacesUsed;

    @BeforeAll
    void start(@TempDir Path folder) throws IOException {
        array = new Array(folder.resolve("array"), 13);
        node = new Node(machine, folder.resolve("node"), "--metrics-listen", metrics);
    }

    @AfterEach
    void detach() {
        node.detachAll();
    }

    @AfterAll
    void stop() throws IOException {
        node.close();
        array.close();
    }

    private UUID fresh() {
        return array.namespace(namespacesUsed++);
    }

    private Volume attach(UUID namespace) {
        return node.attach(node.route(array.port()), namespace);
    }

    @Test
    void aRepeatedAttachGivesTheSameDeviceAndADifferentOneIsRefused() {
        var request = node.request(node.route(array.port()), fresh());
        String device = node.engine.attach(request.build()).getDevicePath();

        assertThat(node.engine.attach(request.build()).getDevicePath()).isEqualTo(device);
        assertThatThrownBy(() -> node.engine.attach(request.setReadOnly(true).build()))
                .hasMessageStartingWith("ALREADY_EXISTS");
    }

    @Test
    void aPlacementHandleIsRefusedWhereTheTargetHasNone() {
        var request = node.request(node.route(array.port()), fresh()).setPlacementHandle(1);

        assertThatThrownBy(() -> node.engine.attach(request.build()))
                .hasMessageStartingWith("FAILED_PRECONDITION")
                .hasMessageContaining("has not enabled Flexible Data Placement");
        assertThat(node.engine.list()).isEmpty();
    }

    @Test
    void volumesShareConnectionsAndOutliveEachOther() throws IOException {
        Volume first = attach(fresh());
        long sockets = descriptors(node.process().pid(), "socket:");
        Volume second = attach(fresh());
        assertThat(descriptors(node.process().pid(), "socket:")).isLessThanOrEqualTo(sockets);

        assertThat(node.detach(first)).isEmpty();

        Blocks.write(machine, second, 'a').output();
        assertThat(Blocks.read(machine, second)).isEqualTo(Blocks.of('a'));
        assertThat(node.now(second).getPaths(0).getReconnects()).isZero();
    }

    @Test
    void aDeviceThatIsOpenIsNotDetached() throws IOException {
        Volume volume = attach(fresh());
        try (var _ = FileChannel.open(Path.of(volume.getDevicePath()))) {
            assertThatThrownBy(() -> node.detach(volume)).hasMessageStartingWith("FAILED_PRECONDITION");
        }
        Blocks.write(machine, volume, 'a').output();
        assertThat(node.detach(volume)).isEmpty();
    }

    @Test
    void aVolumeGrowsUnderWritesAndKeepsItsSizeThroughACrash() throws IOException {
        UUID namespace = fresh();
        Volume volume = attach(namespace);
        long size = 2 * Array.NAMESPACE_BYTES;
        try (var workload = new Workload(node, volume, Layout.EXT4)) {
            array.grow(namespace, size);

            assertThat(node.engine.refreshSize(volume.getVolumeId()).getSizeBytes())
                    .isEqualTo(size);
            assertThat(Blocks.sizeOf(machine, volume.getDevicePath())).isEqualTo(size);

            node.crash();
            workload.finish();
        }
        Blocks.write(machine, volume.getDevicePath(), size / Blocks.BYTES - 1, 'z')
                .output();
        assertThat(array.stored(namespace, size - Blocks.BYTES, Blocks.BYTES)).isEqualTo(Blocks.of('z'));
    }

    @Test
    void metricsCountTheIoOfEachVolumeUntilItIsDetached() throws IOException {
        Volume volume = attach(fresh());
        Blocks.write(machine, volume, 'a').output();

        String labels = "subsystem=\"" + Array.NQN + "\"";
        assertThat(scrape())
                .contains("weft_volume_io_bytes_total{operation=\"write\"," + labels + ",volume=\""
                        + volume.getVolumeId() + "\"} 4096.0")
                .contains("weft_path_reconnects_total{endpoint=\"" + array.port() + "\"," + labels + "} 0.0")
                .contains("weft_engine_held 1.0");
        node.detach(volume);
        assertThat(scrape()).doesNotContain(volume.getVolumeId());
    }

    @Test
    void aLimitOutlivesTheEngineAndItsWaitsAreCounted() throws IOException {
        Volume volume = attach(fresh());
        Limits limits = Limits.newBuilder().setMaxBytesPerSecond(64 << 10).build();
        node.engine.limit(volume.getVolumeId(), limits);
        node.crash();
        assertThat(node.now(volume).getLimits()).isEqualTo(limits);

        // This would take an hour.
        try (var flood = machine.command(
                        "dd", "if=" + volume.getDevicePath(), "of=/dev/null", "bs=128k", "count=1800", "iflag=direct")
                .start()) {
            Patience.eventually().until(() -> node.now(volume).getThrottledMicros() > 0);
            assertThat(scrape()).containsPattern("weft_volume_throttled_seconds_total\\S+ [0-9.]*[1-9]");
            node.engine.limit(volume.getVolumeId(), Limits.getDefaultInstance());
            flood.awaitExit().orFail();
        }
    }

    private String scrape() throws IOException {
        try (var page = URI.create("http://" + metrics + "/metrics").toURL().openStream()) {
            return new String(page.readAllBytes(), StandardCharsets.UTF_8);
        }
    }

    @Test
    void cyclesOfAttachAndDetachLeakNothing() throws IOException {
        UUID namespace = fresh();
        var devices = new ArrayList<Map.Entry<String, String>>();
        cycle(namespace, devices);
        long pid = node.process().pid();
        long descriptors = descriptors(pid, "");
        long threads = ownThreads(pid);

        for (int cycle = 0; cycle < count(10, 200); cycle++) {
            cycle(namespace, devices);
        }
        // Netty reports a leaked buffer at the first allocation after a collection.
        machine.run(Path.of(System.getProperty("java.home"), "bin", "jcmd"), pid, "GC.run");
        cycle(namespace, devices);

        eventually().atMost(Duration.ofMinutes(1)).untilAsserted(() -> {
            assertThat(devices)
                    .noneMatch(was -> Blocks.backingFile(was.getKey()).equals(was.getValue()));
            // jcmd leaves a socket.
            assertThat(descriptors(pid, "")).isLessThanOrEqualTo(descriptors + 1);
            assertThat(ownThreads(pid)).isLessThanOrEqualTo(threads);
            assertThat(node.status("VmLck")).isZero();
        });
        for (ProcessHandle holder :
                ProcessHandle.of(pid).orElseThrow().children().toList()) {
            assertThat(descriptors(holder.pid(), "/dev/fuse")).isZero();
        }
        assertThat(node.process().err()).doesNotContain("LEAK");
        assertThat(list(node.folder.resolve("engine")))
                .noneMatch(file -> file.toString().endsWith(".volume"));
    }

    private void cycle(UUID namespace, List<Map.Entry<String, String>> devices) {
        Volume volume = attach(namespace);
        devices.add(Map.entry(volume.getDevicePath(), Blocks.backingFile(volume.getDevicePath())));
        machine.run("dd", "if=/dev/zero", "of=" + volume.getDevicePath(), "bs=1M", "count=1", "conv=nocreat");
        assertThat(node.detach(volume)).isEmpty();
    }

    private static long descriptors(long pid, String kind) throws IOException {
        return list(Path.of("/proc/" + pid + "/fd")).stream()
                .filter(link ->
                        orEmpty(() -> Files.readSymbolicLink(link).toString()).startsWith(kind))
                .count();
    }

    /// Those that the JVM starts and stops as it sees fit do not count.
    private static long ownThreads(long pid) throws IOException {
        return list(Path.of("/proc/" + pid + "/task")).stream()
                .map(task ->
                        orEmpty(() -> Files.readString(task.resolve("comm")).strip()))
                .filter(name -> !name.matches("|C[12] Comp.*|Attach Listener|ForkJoinPool.*|process reaper.*"))
                .count();
    }

    private interface Reading {
        String read() throws IOException;
    }

    private static String orEmpty(Reading reading) {
        try {
            return reading.read();
        } catch (IOException goneMeanwhile) {
            return "";
        }
    }

    private static List<Path> list(Path folder) throws IOException {
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.toList();
        }
    }
}
