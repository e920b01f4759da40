package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.rpc.Calls;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/// What each subsystem has left, for a caller that asks once for every node and StorageClass, from a few threads. One
/// reading serves all who ask about then, and a subsystem that is slow to answer keeps hardly any of them waiting.
final class Rooms {
    private static final Duration FRESH_FOR = Duration.ofSeconds(10);

    /// How long from its start a reading is waited for by those who join it.
    private static final Duration GRACE = Duration.ofMillis(250);

    /// How long it is waited for by the one who starts it.
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    /// Half of the chart's `--capacity-threads`.
    private final Semaphore patient = new Semaphore(4);

    private final Map<String, Meter> meters = new ConcurrentHashMap<>();
    private final Function<NvmeSubsystem, Room> read;

    Rooms(Function<NvmeSubsystem, Room> read) {
        this.read = read;
    }

    private record Reading(NvmeSubsystem.Spec spec, long began, CompletableFuture<Room> result) {}

    private static final class Meter {
        @Nullable
        Reading latest;

        volatile boolean outdated;
        volatile boolean silent;
        volatile @Nullable Room known;
    }

    /// Unknown is not empty: while the subsystem does not answer, its last answer stands.
    Room of(NvmeSubsystem subsystem) {
        Meter meter = meters.computeIfAbsent(subsystem.name(), _ -> new Meter());
        Reading reading;
        boolean ours;
        synchronized (meter) {
            Reading latest = meter.latest;
            reading = latest == null || isSpent(latest, meter, subsystem) ? start(meter, subsystem) : latest;
            ours = !reading.equals(latest);
            meter.latest = reading;
        }
        boolean waits = ours && !meter.silent && patient.tryAcquire();
        Duration limit = waits ? PATIENCE : meter.silent ? Duration.ZERO : GRACE;
        try {
            return reading.result().get(reading.began() + limit.toNanos() - System.nanoTime(), TimeUnit.NANOSECONDS);
        } catch (ExecutionException e) {
            return known(meter, e.getCause() instanceof RuntimeException cause ? cause : new IllegalStateException(e));
        } catch (TimeoutException e) {
            return known(meter, unanswered(subsystem));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw unanswered(subsystem);
        } finally {
            if (waits) {
                patient.release();
            }
        }
    }

    /// Makes the next caller read again.
    void changed(String subsystem) {
        meters.computeIfAbsent(subsystem, _ -> new Meter()).outdated = true;
    }

    private static boolean isSpent(Reading reading, Meter meter, NvmeSubsystem subsystem) {
        return reading.result().isDone()
                && (meter.outdated
                        || System.nanoTime() - reading.began() > FRESH_FOR.toNanos()
                        || !reading.spec().equals(subsystem.getSpec()));
    }

    private Reading start(Meter meter, NvmeSubsystem subsystem) {
        meter.outdated = false;
        long began = System.nanoTime();
        var result = CompletableFuture.supplyAsync(() -> read.apply(subsystem), Thread::startVirtualThread)
                .whenComplete((room, failure) -> {
                    meter.silent = failure != null && System.nanoTime() - began > GRACE.toNanos();
                    if (failure == null) {
                        meter.known = room;
                    }
                });
        return new Reading(subsystem.getSpec(), began, result);
    }

    private static Room known(Meter meter, RuntimeException failure) {
        Room known = meter.known;
        if (known == null || Status.fromThrowable(failure).getCode() != Status.Code.UNAVAILABLE) {
            throw failure;
        }
        return known;
    }

    private static RuntimeException unanswered(NvmeSubsystem subsystem) {
        return Calls.refusal(Status.UNAVAILABLE, "subsystem " + subsystem.name() + " has yet to say what room it has");
    }
}
