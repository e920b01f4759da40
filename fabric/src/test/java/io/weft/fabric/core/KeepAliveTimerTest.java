package io.weft.fabric.core;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.netty.channel.EventLoop;
import io.weft.nvme.transport.EventLoops;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

class KeepAliveTimerTest {
    @Test
    void aKeepAliveThatAPausedLoopReadsTooLateRevivesNothing() {
        Duration timeout = Duration.ofMillis(1);
        var expired = new AtomicBoolean();
        var resumed = new CompletableFuture<Void>();
        try (EventLoops loops = EventLoops.start("paused", 1)) {
            EventLoop loop = loops.next();
            loop.execute(resumed::join);
            var timer = new KeepAliveTimer(loop, () -> expired.set(true));
            timer.start(timeout);
            long due = System.nanoTime() + timeout.toNanos();
            await().until(() -> System.nanoTime() - due > 0);

            timer.restart();

            boolean expiredAtOnce = expired.get();
            resumed.complete(null);
            assertThat(expiredAtOnce).isTrue();
        }
    }
}
