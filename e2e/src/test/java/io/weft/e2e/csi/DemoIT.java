package io.weft.e2e.csi;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// `weft demo`, as a newcomer runs it.
class DemoIT {
    private static final String[] STORY = {
        "both require TLS",
        "Applied examples/",
        "db-1 is in the zone, and discovers nqn.2026-01.com.example:array-a",
        "web-1 is outside the zone, and discovers nothing",
        "wrong key",
        "CreateVolume",
        "Wrote and flushed",
        "Rotated the key under load",
        "refuses the old key",
        "every byte is as last written",
        "DeleteVolume",
        "Stopped the servers"
    };

    /// The demo's `/tmp`.
    @TempDir
    Path scratch;

    @Test
    void tellsItsStoryOnAMountedVolume() throws IOException {
        Tools.requireLoopDevices();
        try (Running demo = start()) {
            Runnable assertDeviceIsGone = watchDevice(demo);

            Result result = demo.awaitExit().orFail();

            assertThat(result.out()).containsSubsequence(STORY).contains("mounted it again");
            assertThat(result.err()).isEmpty();
            assertNothingIsLeft();
            assertDeviceIsGone.run();
        }
    }

    @Test
    void usesTheHostStackAloneWithoutTheRightToMount() throws IOException {
        Tools.requireRoot();
        try (Running demo = start("setpriv", "--bounding-set=-all", "--inh-caps=-all")) {
            Result result = demo.awaitExit().orFail();

            assertThat(result.out()).containsSubsequence(STORY).contains("host stack alone: mounting needs root");
            assertThat(result.err()).isEmpty();
            assertNothingIsLeft();
        }
    }

    @Test
    void leavesNothingAfterCtrlCAtTheStart() throws IOException {
        try (Running demo = start()) {
            demo.awaitLine(".*Started a target.*");

            interrupt(demo);

            assertNothingIsLeft();
        }
    }

    @Test
    void leavesNothingAfterCtrlCWithTheVolumeMounted() throws IOException {
        Tools.requireLoopDevices();
        try (Running demo = start()) {
            Runnable assertDeviceIsGone = watchDevice(demo);

            interrupt(demo);

            assertNothingIsLeft();
            assertDeviceIsGone.run();
        }
    }

    /// As a terminal does it: to the whole process group.
    private static void interrupt(Running demo) {
        Command.of("kill", "-s", "INT", "--", "-" + demo.pid()).output();
        Result result = demo.awaitExit();
        assertThat(result.err().lines())
                .containsExactly("weft: the demo was interrupted, and has removed what it made");
        assertThat(result.status()).isEqualTo(1);
    }

    /// Starts it as the leader of a process group, with Ctrl-C enabled even if this test runs in the background.
    private Running start(String... wrapper) {
        return Command.of(
                        "setsid",
                        "env",
                        "--default-signal=INT",
                        wrapper,
                        Weft.uncached("-Djava.io.tmpdir=" + scratch),
                        "demo")
                .start();
    }

    private void assertNothingIsLeft() throws IOException {
        assertThat(scratch).isEmptyDirectory();
        assertThat(Files.readString(Path.of("/proc/self/mountinfo"))).doesNotContain(scratch.toString());
        assertThat(ProcessHandle.allProcesses().flatMap(process -> process.info().commandLine().stream()))
                .noneMatch(line -> line.contains(scratch.toString()));
    }

    /// Waits for the demo's device, and returns a check that it is gone. The number may soon be someone else's.
    private static Runnable watchDevice(Running demo) {
        String device = demo.awaitLine(".* made /dev/(loop\\d+), formatted it as ext4 and mounted it")
                .group(1);
        Command backingFile = Command.of("cat", "/sys/block/" + device + "/loop/backing_file");
        String ours = backingFile.output();
        return () -> assertThat(backingFile.run().out()).doesNotContain(ours);
    }
}
