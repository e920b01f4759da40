package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static io.weft.e2e.engine.Patience.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.PathPolicy;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.engine.Workload.Layout;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// Targets, paths and keys change under a volume in use.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class PathFaultIT {
    private final Machine machine = Machine.local();
    private Node node;

    @TempDir
    Path folder;

    @BeforeAll
    void start(@TempDir Path state) throws IOException {
        node = new Node(machine, state);
    }

    @AfterEach
    void detach() {
        node.detachAll();
    }

    @AfterAll
    void stop() {
        node.close();
    }

    @Test
    void ioOutlastsKillsOfTheTarget() throws IOException {
        try (var target = new TargetProcess(machine, folder, 2, "--tls=disabled")) {
            Volume first =
                    node.attach(node.route(target.port), target.namespaces().get(0));
            Volume second =
                    node.attach(node.route(target.port), target.namespaces().get(1));
            try (var ext4 = new Workload(node, first, Layout.EXT4);
                    var xfs = new Workload(node, second, Layout.XFS)) {
                for (int kill = 0; kill < count(1, 10); kill++) {
                    target.crash();
                    ext4.awaitProgress();
                    xfs.awaitProgress();
                }
                ext4.finish();
                xfs.finish();
            }
            assertThat(List.of(first, second))
                    .allMatch(volume -> node.detach(volume).isEmpty());
        }
    }

    @Test
    void ioGoesOnWhenOneOfTwoPathsIsResetOrSilentlyDropped() throws IOException {
        try (var array = new Array(folder, 1);
                var left = new Cable(array.ports.get(0));
                var right = new Cable(array.ports.get(1))) {
            var route = node.route(left.endpoint(), right.endpoint()).setPathPolicy(PathPolicy.PATH_POLICY_QUEUE_DEPTH);
            Volume volume = node.attach(route, array.namespace(0));
            try (var workload = new Workload(node, volume, Layout.XFS)) {
                for (int reset = 0; reset < count(2, 20); reset++) {
                    Cable victim = reset % 2 == 0 ? left : right;
                    victim.reset();
                    workload.awaitProgress();
                    awaitData(victim);
                }

                left.cut();
                eventually().until(() -> node.connectedPaths(volume).size() == 1);
                workload.awaitProgress();
                // What the cable held back now arrives, long after newer data was written.
                left.mend();
                awaitData(left);

                workload.finish();
            }
            assertThat(node.detach(volume)).isEmpty();
        }
    }

    @Test
    void ioFollowsAnaStatesAndPathsComeAndGo() throws IOException {
        try (var array = new Array(folder, 1);
                var left = new Cable(array.ports.get(0));
                var right = new Cable(array.ports.get(1))) {
            Volume volume = node.attach(node.route(left.endpoint()), array.namespace(0));
            try (var workload = new Workload(node, volume, Layout.EXT4)) {
                node.engine.update(node.route(left.endpoint(), right.endpoint()).build());
                awaitData(right);

                array.target().setAccessState(array.ports.get(0), State.NON_OPTIMIZED);
                awaitNoData(left, workload);
                array.target().setAccessState(array.ports.get(1), State.INACCESSIBLE);
                awaitData(left);
                array.target().setAccessState(array.ports.get(1), State.OPTIMIZED);
                awaitNoData(left, workload);

                node.engine.update(node.route(left.endpoint()).build());
                awaitNoData(right, workload);
                node.crash();
                assertThat(node.now(volume).getPathsList()).hasSize(1);

                workload.finish();
            }
            assertThat(node.detach(volume)).isEmpty();
        }
    }

    private static void awaitData(Cable cable) {
        long before = cable.toTarget.dataBytes.get();
        eventually().until(() -> cable.toTarget.dataBytes.get() > before + (1 << 20));
    }

    private static void awaitNoData(Cable cable, Workload workload) {
        eventually().until(() -> {
            long before = cable.toTarget.dataBytes.get();
            workload.awaitProgress();
            return cable.toTarget.dataBytes.get() == before;
        });
    }

    @ParameterizedTest(name = "with TLS: {0}")
    @ValueSource(booleans = {false, true})
    void flippedBitsAreRetriedAndNeverReturned(boolean tls) throws IOException {
        ConfiguredKey key = ConfiguredKey.generate();
        try (var array = new Array(folder, 1, ControllerTls.of(TlsMode.PERMITTED, KeySource.of(key)));
                var cable = new Cable(array.port())) {
            var route = tls
                    ? node.route(cable.endpoint(), 1, key)
                    : node.route(cable.endpoint()).setHeaderDigest(true).setDataDigest(true);
            Volume volume = node.attach(route, array.namespace(0));
            try (var workload = new Workload(node, volume, tls ? Layout.EXT4 : Layout.XFS)) {
                for (int flip = 0; flip < count(2, 40); flip++) {
                    Cable.Wire wire = flip % 2 == 0 ? cable.toHost : cable.toTarget;
                    wire.flips.set(1);
                    eventually().until(() -> wire.flips.get() == 0);
                    workload.awaitProgress();
                }
                workload.finish();
            }
            assertThat(node.detach(volume)).isEmpty();
        }
    }

    @Test
    void withADeadTargetDetachEndsAndNamesOnlyVolumesWithUnflushedWrites() throws IOException {
        try (var array = new Array(folder, 3);
                var cable = new Cable(array.port())) {
            Volume flushed = node.attach(node.route(cable.endpoint()), array.namespace(0));
            Volume unflushed = node.attach(node.route(cable.endpoint()), array.namespace(1));
            Volume waiting = node.attach(node.route(cable.endpoint()), array.namespace(2));
            Blocks.write(machine, flushed, 'a').output();
            machine.run("sync", flushed.getDevicePath());
            Blocks.write(machine, unflushed, 'a').output();

            cable.cut();
            // Its data is in the page cache, and its last close waits for the target.
            try (Running writer = machine.command("dd", "of=" + waiting.getDevicePath(), "conv=nocreat,fsync", "bs=4k")
                    .input(Blocks.of('a'))
                    .start()) {
                eventually().until(() -> !node.now(waiting).getProblem().isEmpty());
                node.engine.abandon(waiting.getVolumeId());
                assertThat(writer.awaitExit().succeeded()).isFalse();
            }

            Duration patience = Duration.ofSeconds(1);
            assertThat(node.engine.detach(flushed.getVolumeId(), patience)).isEmpty();
            assertThat(node.engine.detach(unflushed.getVolumeId(), patience).orElseThrow())
                    .contains("writes since the last flush may be lost", "no path");
            assertThat(node.engine.detach(waiting.getVolumeId(), patience).orElseThrow())
                    .contains("writes failed");
            assertThat(node.engine.list()).isEmpty();
        }
    }

    @Test
    void keysRotateUnderFioAndNoneIsStoredOrLogged() throws IOException {
        Path keys = Files.createDirectories(folder.resolve("keys"));
        try (var rotation = new Rotation(node, keys);
                var array = new Array(folder, 1, rotation.tls())) {
            Volume volume = node.attach(rotation.route(array.port()), array.namespace(0));
            try (Running fio = machine.command(
                            Blocks.fio(volume.getDevicePath()), "--time_based", "--runtime=1h", "--verify_backlog=256")
                    .start()) {
                for (int generation = 0; generation < count(5, 100); generation++) {
                    long reads = node.now(volume).getReads().getBytes();
                    eventually()
                            .until(() -> !fio.isAlive()
                                    || node.now(volume).getReads().getBytes() > reads + (1 << 20));
                    fio.requireAlive();
                    rotation.next(array.port(), volume);
                }
                fio.requireAlive();
                assertThat(fio.stop().out()).contains("err= 0");
            }
            Volume last = node.now(volume);
            assertThat(last.getReads().getErrors() + last.getWrites().getErrors())
                    .isZero();
            assertThat(last.getPaths(0).getReconnects()).isZero();
            assertThat(everythingStored() + node.process().err()).doesNotContain(rotation.secrets());
            assertThat(node.detach(volume)).isEmpty();
        }
    }

    /// With each record also decoded.
    private String everythingStored() throws IOException {
        var all = new StringBuilder();
        try (Stream<Path> files = Files.list(node.folder.resolve("engine"))) {
            for (Path file : files.toList()) {
                String text = Files.readString(file, ISO_8859_1).strip();
                byte[] message = Base64.getDecoder().decode(text.substring(text.lastIndexOf(' ') + 1));
                all.append(text).append(new String(message, ISO_8859_1));
            }
        }
        assertThat(all).contains(Array.NQN.value());
        return all.toString();
    }
}
