package io.weft.fabric.target;

import static io.weft.fabric.target.BareHost.block;
import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.options;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class UnsafeShutdownTest {
    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    private Process process;

    @Test
    void aKilledTargetWhoseCacheIsStillThereCountsNothingEvenInANewContainer() throws Exception {
        Path state = bench.own(Disk.ext4(directory)).root.resolve("state");
        spawn(state, "unshare", "--mount").write(1, 0, 'n').succeeds();
        kill();

        Target target = bench.target(options(state));

        assertThat(count(target)).isZero();
        assertThat(host(target.endpoint()).read(1, 0).succeeds()).isEqualTo(block('n'));
    }

    @Test
    void aKilledTargetWhoseFilesystemWasThenMountedAgainCountsOnce() throws Exception {
        Disk disk = bench.own(Disk.xfs(directory));
        Path state = disk.root.resolve("state");
        spawn(state).write(1, 0, 'n').succeeds();
        kill();
        disk.shutDown();
        disk.remount();

        Target target = bench.target(options(state));
        assertThat(count(target)).isOne();

        target.close();
        disk.remount();
        assertThat(count(bench.target(options(state)))).isOne();
    }

    @Test
    void aStopThatCouldNotBeRecordedCounts() throws Exception {
        Disk disk = bench.own(Disk.xfs(directory));
        Path state = disk.root.resolve("state");
        Target first = bench.target(options(state).namespace(MIB));
        host(first.endpoint()).write(1, 0, 'n').succeeds();
        disk.shutDown();
        assertThatThrownBy(first::close).isInstanceOf(IOException.class);
        disk.remount();

        assertThat(count(bench.target(options(state)))).isOne();
    }

    /// The namespace's filesystem lies on a thin device, whose own disk is full for a while.
    @Test
    void aFailedFlushCountsThoughTheTargetIsKilledAndTheDiskRecovers() throws Exception {
        Disk outer = bench.own(new Disk(directory, 48 << 20, "mkfs.ext4", "-b", "4096"));
        Disk thin = bench.own(new Disk(outer.root, 1 << 30, "mkfs.ext4", "-b", "4096", "-O", "^has_journal"));
        Path state = directory.resolve("state");
        Path file;
        try (Target first = Target.start(options(state).namespace(MIB))) {
            file = state.resolve("namespaces/" + first.namespaces().getFirst() + ".img");
        }
        thin.adopt(file);
        Disk.run("fallocate", "--punch-hole", "--length", MIB, file);
        Disk.run("sync", "--file-system", thin.root);
        Disk.run("fstrim", thin.root);
        BareHost host = spawn(state);
        outer.fill();
        for (int block = 0; block < 256; block++) {
            host.write(1, block, 'n').succeeds();
        }
        assertThat(host.flush(1).status()).isNotEqualTo(Status.SUCCESS);
        kill();
        Files.delete(outer.root.resolve("filler"));
        new ProcessBuilder("sync", "--file-system", thin.root.toString())
                .start()
                .waitFor();

        assertThat(count(bench.target(options(state)))).isOne();
    }

    @Test
    void aRunOfAnEarlierBootThatRecordedNoStopCounts() throws Exception {
        Target.start(options(directory)).close();
        try (var database = DriverManager.getConnection("jdbc:sqlite:" + directory.resolve("target.db"));
                var statement = database.createStatement()) {
            statement.execute("UPDATE subsystem SET running_since_boot = 'an earlier boot'");
        }

        assertThat(count(bench.target(options(directory)))).isOne();
    }

    private long count(Target target) throws IOException {
        return HealthLog.parse(
                        bench.controller(target, ALPHA).getLogPage(GetLogPage.of(GetLogPage.HEALTH, HealthLog.BYTES)))
                .unsafeShutdowns();
    }

    private BareHost host(Endpoint target) throws IOException {
        return bench.own(new BareHost(target, ALPHA));
    }

    /// Starts a target in a process of its own, and connects to it.
    private BareHost spawn(Path state, String... launcher) throws IOException {
        var command = new ArrayList<>(List.of(launcher));
        command.addAll(List.of(
                System.getProperty("java.home") + "/bin/java",
                "-XX:TieredStopAtLevel=1",
                "--enable-native-access=ALL-UNNAMED",
                "--sun-misc-unsafe-memory-access=allow",
                "--class-path=" + System.getProperty("java.class.path"),
                Child.class.getName(),
                state.toString()));
        process = new ProcessBuilder(command).redirectErrorStream(true).start();
        bench.own(this::kill);
        String port = process.inputReader(UTF_8)
                .lines()
                .filter(line -> line.matches("\\d+"))
                .findFirst()
                .orElseThrow();
        return host(Endpoint.tcp("127.0.0.1", Integer.parseInt(port)));
    }

    private void kill() throws InterruptedException {
        process.toHandle().destroyForcibly();
        process.waitFor();
    }

    static final class Child {
        public static void main(String[] arguments) throws IOException {
            Target target = Target.start(options(Path.of(arguments[0])).namespace(MIB));
            System.out.println(target.endpoint().port());
            System.in.readAllBytes();
        }
    }
}
