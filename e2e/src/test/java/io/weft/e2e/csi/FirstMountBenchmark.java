package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.e2e.Running;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// How long a pod waits for a new volume: create, stage with its format, and publish, over TLS. The target and the
/// driver are processes of their own.
class FirstMountBenchmark {
    private static final int WARM_UP = 10;
    private static final int ROUNDS = 41;
    private static final Duration GOAL = Duration.ofMillis(300);

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void aNewVolumeIsMountedInUnder300MillisecondsAtTheMedian(String type, @TempDir Path folder) throws IOException {
        try (var site = new Site(folder);
                Running _ = site.targetAsProcess();
                Running _ = site.driver("node-a");
                Kubelet node = site.kubelet("node-a")) {
            VolumeCapability capability = filesystem(type);
            var rounds = new ArrayList<long[]>();
            for (int round = -WARM_UP; round < ROUNDS; round++) {
                long start = System.nanoTime();
                Volume volume = node.create(1L << 30, capability);
                long created = System.nanoTime();
                node.stage(volume, capability);
                long staged = System.nanoTime();
                node.publish(volume, capability, false);
                long published = System.nanoTime();
                if (round >= 0) {
                    rounds.add(new long[] {published - start, created - start, staged - created, published - staged});
                }
                node.unmount(volume);
                node.csi().delete(volume);
            }
            System.out.printf(
                    "%s, medians of %d: %d ms in all; create %d, stage %d, publish %d%n",
                    type,
                    ROUNDS,
                    medianMillis(rounds, 0),
                    medianMillis(rounds, 1),
                    medianMillis(rounds, 2),
                    medianMillis(rounds, 3));
            assertThat(medianMillis(rounds, 0)).isLessThan(GOAL.toMillis());
        }
    }

    private static long medianMillis(List<long[]> rounds, int column) {
        long[] sorted =
                rounds.stream().mapToLong(round -> round[column]).sorted().toArray();
        return Duration.ofNanos(sorted[sorted.length / 2]).toMillis();
    }
}
