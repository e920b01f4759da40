package io.weft.e2e.cdc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CdcDurabilityIT {
    private static final int ROUNDS = Integer.getInteger("weft.cdc.kills", 3);
    private static final long SEED = Long.getLong("weft.cdc.seed", 8010);

    /// So many zones take two fragments.
    private static final int LARGE = 1700;

    private final List<Versioned> parts =
            List.of(new Versioned.Group(1), new Versioned.Group(LARGE), new Versioned.Registered());

    @TempDir
    Path directory;

    /// A killed JVM leaves its native libraries behind, so they go where the test cleans up.
    private Running start(Path state, Object... wrapper) {
        return Command.of(
                        wrapper,
                        Weft.launcher("-XX:TieredStopAtLevel=1", "-Djava.io.tmpdir=" + directory),
                        "cdc",
                        "--listen=127.0.0.1:0",
                        "--tls=disabled",
                        Scrape.FLAG,
                        "--manager",
                        Versioned.MANAGER,
                        "--state-dir",
                        state)
                .timeout(Versioned.PATIENCE)
                .start();
    }

    @Test
    void afterKillsAtRandomPointsEveryAcknowledgedChangeIsThereAndWhole() throws Exception {
        Path state = directory.resolve("state");
        var random = new Random(SEED);
        for (int round = 0; round < ROUNDS; round++) {
            long starting = System.nanoTime();
            Duration startUp;
            try (Running cdc = start(state)) {
                cdc.port();
                startUp = Duration.ofNanos(System.nanoTime() - starting);
                verifyAfterCrash(cdc);
                killWhileWriting(cdc, Duration.ofMillis(random.nextInt(500)));
            }
            // Recovery, which is the later half of a start, must survive a kill as well.
            if (round % 5 == 1) {
                try (Running cdc = start(state)) {
                    Thread.sleep(startUp.multipliedBy(random.nextInt(50, 100)).dividedBy(100));
                    cdc.kill();
                }
            }
        }
        try (Running cdc = start(state)) {
            verifyAfterCrash(cdc);
            assertThat(Weft.command("zones", "list", "--state-dir", state).output())
                    .contains("tcp://192.0.2.49:4420");
            assertThat(Scrape.value(cdc, "weft_cdc_entries{role=\"subsystem\"}"))
                    .isEqualTo(50);
            assertThat(cdc.stop().status()).isZero();
        }
        System.out.printf(
                "%d kills; versions reached: %s%n",
                ROUNDS, parts.stream().map(Versioned::acknowledged).toList());
    }

    private void verifyAfterCrash(Running cdc) throws IOException {
        try (DiscoveryClient client = Versioned.connect(cdc)) {
            for (Versioned part : parts) {
                part.verifyAfterCrash(client);
            }
        }
    }

    private void killWhileWriting(Running cdc, Duration delay) throws Exception {
        var writing = new CountDownLatch(parts.size());
        try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            List<Future<IOException>> ends = parts.stream()
                    .map(part -> threads.submit(() -> writeUntilFailure(cdc, part, writing)))
                    .toList();
            try {
                assertThat(writing.await(Versioned.PATIENCE.toSeconds(), TimeUnit.SECONDS))
                        .as("each writer had a change acknowledged")
                        .isTrue();
                Thread.sleep(delay);
            } finally {
                cdc.kill();
            }
            for (Future<IOException> end : ends) {
                assertThat(end.get()).isNotInstanceOf(StatusException.class);
            }
        }
    }

    private static IOException writeUntilFailure(Running cdc, Versioned part, CountDownLatch writing) {
        try (DiscoveryClient client = Versioned.connect(cdc)) {
            part.advance(client);
            writing.countDown();
            while (true) {
                part.advance(client);
            }
        } catch (IOException e) {
            return e;
        }
    }

    @Test
    void aFullDiskRefusesChangesLosesNothingAndPassesWithoutARestart() throws IOException {
        Tools.requireRoot();
        Tools.requireInstalled("unshare", "nsenter", "mount");
        Path disk = Files.createDirectory(directory.resolve("disk"));
        // The mount lasts as long as the process that holds its namespace, which is at most as long as this JVM.
        try (Running holder = Command.of("unshare", "--mount", "sh", "-c", "echo ready; exec cat")
                .holdInputOpen()
                .start()) {
            holder.awaitLine("ready");
            List<Object> inside = List.of("nsenter", "--mount", "--target", holder.pid());
            Command.of(inside, "mount", "-t", "tmpfs", "-o", "size=16m", "weft-test", disk)
                    .output();
            Path ballast = Path.of("/proc/" + holder.pid() + "/root" + disk, "ballast");

            try (Running cdc = start(disk, inside);
                    DiscoveryClient client = Versioned.connect(cdc)) {
                advanceAll(client);
                fill(ballast);
                assertEachIsRefused(client);
                assertThat(Scrape.value(cdc, "weft_cdc_changes_total{result=\"failed\"}"))
                        .isEqualTo(parts.size());
                assertThat(cdc.err()).contains("disk is full");
                cdc.kill();
            }
            try (Running cdc = start(disk, inside);
                    DiscoveryClient client = Versioned.connect(cdc)) {
                verifyAll(client);
                assertEachIsRefused(client);
                Files.delete(ballast);
                advanceAll(client);
                verifyAll(client);
            }
        }
    }

    private static void fill(Path file) throws IOException {
        try (OutputStream out = Files.newOutputStream(file)) {
            assertThatThrownBy(() -> out.write(new byte[16 << 20])).hasMessageContaining("No space left");
        }
    }

    /// The database may have some room of its own, so the first changes can still succeed.
    private void assertEachIsRefused(DiscoveryClient client) throws IOException {
        for (Versioned part : parts) {
            assertThatThrownBy(() -> {
                        for (int i = 0; i < 1000; i++) {
                            part.advance(client);
                        }
                    })
                    .isInstanceOfSatisfying(
                            StatusException.class,
                            e -> assertThat(e.status()).isEqualTo(new Status(Status.INTERNAL_ERROR.code(), false)));
        }
        verifyAll(client);
    }

    private void advanceAll(DiscoveryClient client) throws IOException {
        for (Versioned part : parts) {
            part.advance(client);
        }
    }

    private void verifyAll(DiscoveryClient client) throws IOException {
        for (Versioned part : parts) {
            part.verify(client);
        }
    }
}
