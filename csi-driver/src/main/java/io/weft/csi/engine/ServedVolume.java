package io.weft.csi.engine;

import io.weft.blockdev.BlockDevice;
import io.weft.csi.engine.IoStatistics.Kind;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.Optional;

/// A namespace behind a block device.
record ServedVolume(
        Platform platform,
        Session session,
        Namespace namespace,
        WriteRight right,
        NamespaceBackend backend,
        BlockDevice device) {
    static final Duration DEFAULT_FLUSH_TIMEOUT = Duration.ofSeconds(20);

    /// A target that stays connected may be working off a large page cache, and gets this much longer.
    private static final Duration GRACE_FOR_LIVE_TARGET = Duration.ofSeconds(60);

    /// Longer than any usual time to quiesce, and within the deadline of a detach.
    private static final Duration LIMIT_FOR_WRITES_IN_DOUBT = Duration.ofSeconds(60);

    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration LEAST_FLUSH_TIME = Duration.ofSeconds(1);

    /// Fails the I/O that is held, and all that follows.
    static void abandon(Namespace namespace) {
        String cause = namespace.problem().map(problem -> " because " + problem).orElse("");
        namespace.fail(Status.ABORTED_BY_HOST, "its I/O was abandoned" + cause);
    }

    /// Removes the device, then flushes what the kernel wrote back to it. Gives a lost target `patience` for both.
    ///
    /// @return what may have been lost, if anything
    Optional<String> remove(Duration patience) throws IOException {
        long deadline = platform.nanoTime() + patience.toNanos();
        Thread watchdog = platform.start("detach", () -> abandonAfter(patience));
        try {
            device.remove();
        } finally {
            watchdog.interrupt();
        }
        Optional<String> loss;
        boolean gaveUp;
        try (namespace) {
            Duration left = Duration.ofNanos(deadline - platform.nanoTime());
            loss = flush(left.compareTo(LEAST_FLUSH_TIME) > 0 ? left : LEAST_FLUSH_TIME)
                    .or(this::failedWrites);
            gaveUp = loss.isPresent() || (namespace.hasFailed() && !session.awaitLostControllers(Duration.ZERO));
            if (!gaveUp) {
                right.giveUp();
            }
        }
        // A write that was given up may yet land. A reservation that stays has the next node abort it. Without one,
        // the next node must not get the volume before that is over.
        if (gaveUp && right.fencing() == Fencing.FENCING_UNSUPPORTED) {
            session.awaitLostControllers(LIMIT_FOR_WRITES_IN_DOUBT);
        }
        return loss;
    }

    private void abandonAfter(Duration patience) {
        try {
            platform.sleep(patience);
            for (long polls = GRACE_FOR_LIVE_TARGET.dividedBy(POLL);
                    polls > 0 && namespace.problem().isEmpty();
                    polls--) {
                platform.sleep(POLL);
            }
            abandon(namespace);
        } catch (InterruptedIOException removed) {
            Thread.currentThread().interrupt();
        }
    }

    /// Returns why not, if there were writes to flush and they could not be.
    Optional<String> flush(Duration limit) {
        if (!namespace.hasUnflushedWrites()) {
            return Optional.empty();
        }
        try {
            namespace.blocking(limit).flush();
            return Optional.empty();
        } catch (IOException e) {
            String cause = namespace.problem().orElse(Futures.reason(e));
            return Optional.of("writes since the last flush may be lost: " + cause);
        }
    }

    private Optional<String> failedWrites() {
        long failed = backend.counters(Kind.WRITE).getErrors();
        return failed == 0
                ? Optional.empty()
                : Optional.of(failed + " writes failed"
                        + namespace.problem().map(cause -> ": " + cause).orElse(" while the volume was attached"));
    }

    Volume.Builder describe() {
        return Volume.newBuilder()
                .setDevicePath(device.path().toString())
                .setBlockSize(namespace.blockBytes())
                .setFencing(right.fencing())
                .setProblem(namespace.problem().orElse(""))
                .setReads(backend.counters(Kind.READ))
                .setWrites(backend.counters(Kind.WRITE))
                .setFlushes(backend.counters(Kind.FLUSH))
                .setDiscards(backend.counters(Kind.DISCARD));
    }
}
