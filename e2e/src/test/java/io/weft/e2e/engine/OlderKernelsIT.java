package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Guest;
import io.weft.e2e.Guest.Kernel;
import io.weft.e2e.OnDemand;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/// The kernels of Debian 12 and 13, under the engine and as its target. The short form has only the first.
@ParameterizedClass
@MethodSource("kernels")
class OlderKernelsIT {
    private static final int MIB = 1 << 20;

    @Parameter
    Kernel kernel;

    @TempDir
    Path folder;

    /// `-Dweft.kernel=LINUX_6_12` picks one.
    static List<Kernel> kernels() {
        String chosen = System.getProperty("weft.kernel");
        return chosen != null
                ? List.of(Kernel.valueOf(chosen))
                : List.of(Kernel.LINUX_6_1, Kernel.LINUX_6_12).subList(0, count(1, 2));
    }

    @Test
    void asANodeItCarriesIoAndLosesNothingToKillsOfTheEngine() throws Exception {
        try (var array = new Array(folder.resolve("array"), 2);
                var node = new Node(Machine.guest(kernel), folder.resolve("node"))) {
            Volume volume = node.attach(
                    node.request(node.route(array.port()), array.namespace(0)).setFrontend(Frontend.FRONTEND_AUTO));
            assertThat(volume.getDevicePath()).startsWith("/dev/loop");
            verifyAndDiscard(node.machine, volume.getDevicePath());

            Kills.survive(node, array, count(1, 20));
        }
    }

    @Test
    void asATargetItCarriesIoAndLosesNothingToKillsOfTheEngine() throws Exception {
        try (var nvmet = new Nvmet(Guest.shared(kernel));
                var node = new Node(Machine.local("-XX:TieredStopAtLevel=1"), folder)) {
            var first = nvmet.addFile(Array.NAMESPACE_BYTES);
            var second = nvmet.addNamespace(Array.NAMESPACE_BYTES, 512);
            var route = node.route(nvmet.nqn(), List.of(nvmet.listen().endpoint()));
            Volume volume = node.attach(route, first.uuid());
            verifyAndDiscard(node.machine, volume.getDevicePath());

            assertThat(nvmet.allocatedBytes(first)).isGreaterThanOrEqualTo(3 * MIB);
            node.machine.run("blkdiscard", "--force", "--offset=1M", "--length=32M", volume.getDevicePath());
            assertThat(nvmet.allocatedBytes(first)).isEqualTo(MIB);

            Kills.survive(node, volume, node.attach(route, second.uuid()), count(1, 20));
        }
    }

    @Test
    @OnDemand
    void theDemoPasses() {
        assertThat(Guest.shared(kernel)
                        .weft("demo")
                        .timeout(Duration.ofMinutes(15))
                        .output())
                .containsSubsequence("made /dev/loop", "every byte is as last written", "Stopped the servers");
    }

    @Test
    @OnDemand
    void theLoopFrontEndKeepsItsContract() throws IOException {
        String tests = kernel == Kernel.LINUX_6_1 ? "KeptRequestsTest" : "LoopFrontendTest";
        Machine.guest(kernel).runBlockdevTest("io.weft.blockdev.loop." + tests);
    }

    private static void verifyAndDiscard(Machine machine, String device) {
        machine.run(Blocks.fio(device), "--size=" + count(2, 32) + "m");

        byte[] expected = new byte[5 * MIB];
        new Random(1).nextBytes(expected);
        machine.command("dd", "of=" + device, "bs=1M", "iflag=fullblock", "oflag=direct", "conv=nocreat")
                .input(expected)
                .output();
        machine.run("blkdiscard", "--force", "--offset=1M", "--length=1M", device);
        machine.run("blkdiscard", "--force", "--zeroout", "--offset=3M", "--length=1M", device);
        // A loop device cannot tell a discard from a request for zeros.
        Arrays.fill(expected, MIB, 2 * MIB, (byte) 0);
        Arrays.fill(expected, 3 * MIB, 4 * MIB, (byte) 0);

        byte[] found = machine.command("dd", "if=" + device, "bs=1M", "count=5", "iflag=direct")
                .run()
                .orFail()
                .bytes();
        assertThat(Arrays.mismatch(found, expected)).as("the first wrong byte").isEqualTo(-1);
    }
}
