package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Checkout;
import io.weft.e2e.Guest;
import io.weft.e2e.OnDemand;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// The engine in the guest, which has ublk, and cgroups that the test may shape.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class UblkIT {
    private final Machine.InGuest machine = Machine.guest();
    private final Guest guest = machine.guest();
    private Node node;

    @TempDir
    Path folder;

    @BeforeAll
    void start(@TempDir Path state) throws IOException {
        node = new Node(machine, state, "--threads=2");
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
    void theFrontEndKeepsTheContractOfAllFrontEnds() throws IOException {
        machine.runBlockdevTest("io.weft.blockdev.ublk.UblkFrontendInGuest");
    }

    @Test
    void autoChoosesUblkAndEveryKindOfRequestReachesTheTarget() throws IOException {
        try (var array = new Array(folder, 1)) {
            UUID namespace = array.namespace(0);
            Volume volume = node.attach(
                    node.request(node.route(array.port()), namespace).setFrontend(Frontend.FRONTEND_AUTO));
            String device = volume.getDevicePath();
            assertThat(device).startsWith("/dev/ublkb");
            assertThat(machine.run("ls", device.replace("/dev", "/sys/block") + "/mq")
                            .lines())
                    .hasSize(2);

            machine.run(Blocks.fio(device), "--size=2m");
            machine.run("blkdiscard", "--force", "--zeroout", "--length=1M", device);
            machine.run("blkdiscard", "--force", "--offset=1M", "--length=1M", device);
            assertThat(array.stored(namespace, 0, 2 << 20)).isEqualTo(new byte[2 << 20]);
            assertThat(node.now(volume).getDiscards().getBytes()).isEqualTo(2 << 20);

            array.grow(namespace, 2 * Array.NAMESPACE_BYTES);
            node.engine.refreshSize(volume.getVolumeId());
            assertThat(Blocks.sizeOf(machine, device)).isEqualTo(2 * Array.NAMESPACE_BYTES);

            machine.run("sync", device);
            long flushes = node.now(volume).getFlushes().getOperations();
            // After a synchronous write the kernel flushes even if it has sent FUA.
            machine.run(
                    List.of("fio", "--name=fua", "--filename=" + device, "--rw=write", "--size=4k"),
                    List.of("--direct=1", "--sync=dsync", "--ioengine=libaio"));
            assertThat(node.now(volume).getFlushes().getOperations())
                    .isEqualTo(flushes)
                    .isPositive();
            // With the target gone, only a write that carried FUA is known to be safe.
            array.close();
            assertThat(node.engine.detach(volume.getVolumeId(), Duration.ofSeconds(1)))
                    .isEmpty();
        }
    }

    @Test
    void everyThreadOfTheEngineIsAnIoFlusher() {
        String pid = guest.run("pgrep", "--newest", "--full", "weft[.]jar engine .*" + node.folder);
        // A thread may end between the listing and the reading.
        String stats = guest.command(
                        "find", "/proc/" + pid + "/task", "-maxdepth", 2, "-name", "stat", "-exec", "cat", "{}", "+")
                .run()
                .out();

        assertThat(stats.lines()).anyMatch(stat -> stat.contains("(VM Thread)")).allMatch(UblkIT::isIoFlusher);
    }

    @Test
    void theImagesWrapperMarksAProgramAsAnIoFlusher() {
        assertThat(isIoFlusher(guest.run(Checkout.path("cli/as-io-flusher"), "cat", "/proc/self/stat")))
                .isTrue();
        assertThat(isIoFlusher(guest.run("cat", "/proc/self/stat"))).isFalse();
    }

    /// Whether a thread's `stat` has both PF_MEMALLOC_NOIO and PF_LOCAL_THROTTLE.
    private static boolean isIoFlusher(String stat) {
        long both = 0x8_0000 | 0x10_0000;
        long flags = Long.parseLong(stat.substring(stat.lastIndexOf(')') + 2).split(" ", -1)[6]);
        return (flags & both) == both;
    }

    @Test
    void killsOfTheEngineLoseNothing() throws Exception {
        try (var array = new Array(folder, 2)) {
            Kills.survive(node, array, count(1, 20));
        }
        assertThat(machine.run("ls", "/sys/class/ublk-char")).isEmpty();
    }

    /// The limit is the writer's. As in the chart, the engine has none. It is `memory.high`, where the writer waits for
    /// writeback: at a `memory.max` this small Linux kills it instead, on a device of its own NVMe host too.
    @ParameterizedTest
    @EnumSource(names = {"FRONTEND_UBLK", "FRONTEND_LOOP"})
    @OnDemand
    void writingFourTimesTheMemoryLimitThroughThePageCacheEnds(Frontend frontend) throws IOException {
        int limitMebibytes = count(12, 100);
        String root = node.folder + "/" + guest.uniqueName("cgroups");
        String group = root + "/" + guest.uniqueName("pod");
        String mountPoint = node.folder + "/" + guest.uniqueName("mount");
        try (var nvmet = new Nvmet(guest)) {
            UUID namespace = nvmet.addNamespace(Array.NAMESPACE_BYTES, 4096).uuid();
            var route = node.route(nvmet.nqn(), List.of(nvmet.listen().endpoint()));
            Volume volume = node.attach(node.request(route, namespace).setFrontend(frontend));
            machine.run("mkfs.ext4", "-qF", volume.getDevicePath());
            machine.run("mount", "--mkdir", volume.getDevicePath(), mountPoint);
            machine.run("mount", "--mkdir", "-t", "cgroup2", "none", root);
            guest.write(root + "/cgroup.subtree_control", "+memory +io");
            machine.run("mkdir", group);
            guest.write(group + "/memory.high", limitMebibytes + "M");
            try {
                machine.run(
                        List.of("sh", "-c", "echo $$ >\"$0\" && exec \"$@\"", group + "/cgroup.procs"),
                        List.of("dd", "if=/dev/zero", "of=" + mountPoint + "/big", "bs=1M", "conv=fsync"),
                        "count=" + 4 * limitMebibytes);

                assertThat(machine.run("cat", group + "/memory.events")).containsPattern("high [1-9]");
                assertThat(Long.parseLong(machine.run("cat", group + "/memory.peak")))
                        .isLessThan((2L * limitMebibytes) << 20);
                assertThat(node.now(volume).getWrites().getBytes()).isGreaterThan((4L * limitMebibytes) << 20);
            } finally {
                machine.run("umount", mountPoint, root);
            }
            assertThat(node.detach(volume)).isEmpty();
        }
    }
}
