package io.weft.csi.engine;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.netty.buffer.Unpooled;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.local.LocalIoHandler;
import io.netty.util.concurrent.MockTicker;
import io.netty.util.concurrent.Ticker;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.csi.engine.v1.Limits;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// On a clock that only the test moves, over a backend that answers at once.
class ThrottleTest {
    private final MockTicker clock = Ticker.newMockTicker();
    private final ManualIoEventLoop loop =
            new ManualIoEventLoop(null, Thread.currentThread(), LocalIoHandler.newFactory(), clock);
    private final Throttle throttle =
            new Throttle(_ -> request -> request.complete(BlockRequest.Result.OK), limits(0, 0));

    @ParameterizedTest
    @CsvSource({
        "1000, 0, 4096, 1000",
        "0, 40960000, 131072, 312.5",
        "1000, 1024000, 4096, 250",
        "300, 102400000, 4096, 300",
        "30000, 0, 512, 30000"
    })
    void theStricterLimitSetsTheRate(long iops, long bytes, int size, double expected) {
        throttle.set(limits(iops, bytes));
        var load = new Load(Operation.WRITE, size, 64);
        load.runFor(1000);

        assertThat(load.runFor(2000) / 2.0).isCloseTo(expected, withinPercentage(1));
    }

    @Test
    void anIdleVolumeSavesUpOnlyAShortBurst() {
        throttle.set(limits(1000, 0));
        var load = new Load(Operation.READ, 4096, 4);
        load.runFor(500);
        clock.advance(3_600_000, MILLISECONDS);

        assertThat(load.runFor(1000)).isBetween(1090, 1110);
    }

    @Test
    void queuesShareTheLimitEvenlyHoweverDeepTheyAre() {
        throttle.set(limits(200, 0));
        var deep = new Load(Operation.READ, 4096, 128);
        var shallow = new Load(Operation.READ, 4096, 2);
        int turns = 0;
        for (int millis = 0; millis < 10_000; millis += 2) {
            deep.runFor(1);
            shallow.runFor(1);
            turns = millis < 1000 ? deep.done - shallow.done : turns;
        }

        assertThat(deep.done + shallow.done).isBetween(2000, 2030);
        assertThat(deep.done - shallow.done).isBetween(turns - 1, turns + 1);
    }

    @Test
    void aNewLimitReachesTheRequestsThatAlreadyWait() {
        throttle.set(limits(0, 1 << 16));
        var load = new Load(Operation.WRITE, 1 << 20, 8);
        assertThat(load.runFor(1000))
                .as("the first, which is larger than a second's worth")
                .isEqualTo(1);

        throttle.set(limits(0, 10 << 20));
        assertThat(load.runFor(950)).isEqualTo(11);

        throttle.lift();
        loop.runNow();
        assertThat(load.idle).hasSize(8);
    }

    @Test
    void aFlushIsFreeAndARangeCostsNoBytes() {
        throttle.set(limits(100, 1 << 16));

        assertThat(new Load(Operation.FLUSH, 0, 5).runFor(1000)).isEqualTo(5000);
        assertThat(new Load(Operation.DISCARD, 1 << 30, 5).runFor(1000)).isBetween(105, 115);
    }

    @Test
    void theWaitsOfAllRequestsAreSummed() {
        throttle.set(limits(10, 0));
        new Load(Operation.READ, 4096, 4).runFor(10_000);

        assertThat(throttle.waitedMicros()).isCloseTo(40_000_000, withinPercentage(2));
    }

    @Test
    void withoutLimitsNothingWaits() {
        var load = new Load(Operation.READ, 1 << 20, 100);
        load.submitAll();

        assertThat(load.done).isEqualTo(100);
        assertThat(throttle.waitedMicros()).isZero();
    }

    private static Limits limits(long iops, long bytes) {
        return Limits.newBuilder().setMaxIops(iops).setMaxBytesPerSecond(bytes).build();
    }

    /// One queue, which is filled again every millisecond.
    private final class Load {
        final List<BlockRequest> idle = new ArrayList<>();
        int done;
        private final BlockBackend.Queue queue = throttle.openQueue(loop);

        Load(Operation operation, long bytes, int depth) {
            for (int i = 0; i < depth; i++) {
                idle.add(new BlockRequest(Unpooled.EMPTY_BUFFER) {
                    {
                        set(operation, 0, bytes, false);
                    }

                    @Override
                    public void complete(Result result) {
                        done++;
                        idle.add(this);
                    }
                });
            }
        }

        void submitAll() {
            var batch = List.copyOf(idle);
            idle.clear();
            batch.forEach(queue::submit);
        }

        /// Returns how many requests were answered.
        int runFor(int millis) {
            int before = done;
            for (int i = 0; i < millis; i++) {
                submitAll();
                clock.advance(1, MILLISECONDS);
                loop.runNow();
            }
            return done - before;
        }
    }
}
