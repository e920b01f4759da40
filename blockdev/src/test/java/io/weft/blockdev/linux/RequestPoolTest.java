package io.weft.blockdev.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.netty.channel.embedded.EmbeddedChannel;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RequestPoolTest {
    private static final int DEPTH = 64;

    private final EmbeddedChannel clock = new EmbeddedChannel();
    private final List<RequestPool<Marked>> pools = new ArrayList<>();

    /// Memory that was given back reads as zeros.
    private static final class Marked extends RequestPool.Request {
        Marked(MemorySegment memory) {
            super(memory, 0);
        }

        void mark() {
            memory.set(JAVA_BYTE, 0, (byte) 1);
        }

        boolean isResident() {
            return memory.get(JAVA_BYTE, 0) == 1;
        }

        @Override
        public void complete(Result result) {}
    }

    @BeforeEach
    void requireLinux() {
        assumeTrue(Syscall.isSupported(), "this test needs Linux");
        clock.freezeTime();
    }

    @AfterEach
    void release() {
        pools.forEach(RequestPool::release);
    }

    @Test
    void buffersThatLieUnusedLoseTheirMemoryAndThoseInUseKeepTheirs() throws IOException {
        RequestPool<Marked> pool = newPool();
        List<Marked> all = takeAll(pool);
        assertThat(all).hasSize(DEPTH);

        all.subList(10, DEPTH).forEach(pool::give);
        pass(2);
        assertThat(all.stream().filter(Marked::isResident)).isEqualTo(all.subList(0, 10));

        all.subList(0, 10).forEach(pool::give);
        pass(2);
        assertThat(all.stream().filter(Marked::isResident)).hasSize(2);
        assertThat(takeAll(pool)).containsExactlyInAnyOrderElementsOf(all);
    }

    @Test
    void busyQueuesShareTheBudgetEvenlyAndOneLeftAloneHasItsDepthAgain() throws IOException {
        while (pools.size() < 64) {
            RequestPool<Marked> pool = newPool();
            takeAll(pool).forEach(pool::give);
        }
        pass(1);
        assertThat(pools).allSatisfy(pool -> {
            List<Marked> share = takeAll(pool);
            share.forEach(pool::give);
            assertThat(share).hasSize(16);
        });

        pass(3);
        assertThat(takeAll(pools.getFirst())).hasSize(DEPTH);
    }

    private RequestPool<Marked> newPool() throws IOException {
        pools.add(new RequestPool<>(clock.eventLoop(), DEPTH, (int) Pages.PAGE_BYTES, Marked::new));
        return pools.getLast();
    }

    private static List<Marked> takeAll(RequestPool<Marked> pool) {
        return Stream.generate(pool::take)
                .takeWhile(Objects::nonNull)
                .peek(Marked::mark)
                .toList();
    }

    private void pass(int seconds) {
        for (int second = 0; second < seconds; second++) {
            clock.advanceTimeBy(1, TimeUnit.SECONDS);
            clock.runScheduledPendingTasks();
        }
    }
}
