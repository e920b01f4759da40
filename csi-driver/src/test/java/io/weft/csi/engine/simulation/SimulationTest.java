package io.weft.csi.engine.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import java.util.ArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/// `-Dweft.seeds=FIRST..LAST` chooses the seeds. A single one, as in `-Dweft.seeds=42`, is replayed with a trace.
@Tag("simulation")
class SimulationTest {
    private static final String[] SEEDS =
            System.getProperty("weft.seeds", "1..2000").split("\\.\\.", -1);
    private static final boolean REPLAY = SEEDS.length == 1;
    private static final int MAX_FAILURES = 10;

    static {
        System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", REPLAY ? "info" : "off");
    }

    @Test
    @Timeout(value = 1, unit = TimeUnit.DAYS)
    void everySeedKeepsThePromises() {
        requirePromisesKept(LongStream.rangeClosed(Long.parseLong(SEEDS[0]), Long.parseLong(SEEDS[SEEDS.length - 1])));
    }

    @Test
    void theSeedsThatOnceFoundBugsFindNone() {
        long pathsLostWhileAnAttachWaitsForAccess = 24795;
        long detachGivesAWriteUpWhereNothingCanFence = 310911;

        assumeFalse(REPLAY);
        requirePromisesKept(
                LongStream.of(pathsLostWhileAnAttachWaitsForAccess, detachGivesAWriteUpWhereNothingCanFence));
    }

    @Test
    void aSeedReplaysExactly() {
        assumeFalse(REPLAY);
        for (long seed = 1; seed <= 100; seed++) {
            long first = Simulation.run(seed, false);

            assertThat(Simulation.run(seed, false)).as("seed %d", seed).isEqualTo(first);
            assertThat(Simulation.run(seed + 1000, false)).isNotEqualTo(first);
        }
    }

    private static void requirePromisesKept(LongStream seeds) {
        var failures = new ArrayList<String>();
        seeds.takeWhile(_ -> failures.size() < MAX_FAILURES).forEach(seed -> {
            try {
                Simulation.run(seed, REPLAY);
            } catch (AssertionError | RuntimeException e) {
                if (REPLAY) {
                    throw e;
                }
                failures.add("-Dweft.seeds=%d: %s".formatted(seed, e));
            }
        });
        assertThat(failures).isEmpty();
    }
}
