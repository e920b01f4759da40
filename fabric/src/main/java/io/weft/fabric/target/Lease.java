package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RadosObject;
import io.weft.fabric.ceph.internal.RadosObject.Holder;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/// The right to change a subsystem in Ceph: a lock, held by a client that is made for it and goes with it.
///
/// The lock never expires, since its successor must know whom to blocklist. That alone keeps the data safe. The holder
/// also beats to show that it lives, and trusts its memory only for a time after each beat that is shorter than an
/// [Election] waits.
final class Lease {
    static final String LOCK = "active";

    /// The first key of the object's map.
    static final String BEAT = "beat";

    static final Duration VALIDITY = Duration.ofSeconds(4);

    private static final Duration BEAT_PERIOD = Duration.ofMillis(500);

    /// Every change and every I/O goes through it.
    final Client client;

    final Holder holder;

    /// Completes, with the cause, if the lock is lost while it is wanted.
    final CompletableFuture<IOException> lost = new CompletableFuture<>();

    private final RadosObject object;
    private final Runnable onValidityChange;
    private volatile long validUntil = System.nanoTime();
    private volatile boolean over;
    private long beats;

    private Lease(RadosObject object, Runnable onValidityChange) throws IOException {
        this.object = object;
        this.onValidityChange = onValidityChange;
        client = object.client();
        holder = object.holder(LOCK).orElseThrow(() -> new IOException("the lock was broken as it was taken"));
        client.catchUp();
        beat();
    }

    /// Empty if another has the lock.
    static Optional<Lease> take(CephOptions options, Runnable onValidityChange) throws IOException {
        Client client = Client.connect(options);
        RadosObject object = CephCatalog.objectOf(client);
        try {
            if (object.lock(LOCK, Duration.ZERO)) {
                var lease = new Lease(object, onValidityChange);
                Thread.ofPlatform().name("lease").daemon().start(lease::keep);
                return Optional.of(lease);
            }
        } catch (IOException | RuntimeException e) {
            try (client) {
                throw e;
            }
        }
        client.close();
        return Optional.empty();
    }

    private void keep() {
        try {
            while (!over) {
                Thread.sleep(BEAT_PERIOD);
                beat();
            }
        } catch (IOException | InterruptedException e) {
            if (!over) {
                over = true;
                lost.complete(Futures.asIoException(e));
            }
        }
    }

    private void beat() throws IOException {
        long sent = System.nanoTime();
        confirm();
        object.write(Map.of(BEAT, Long.toString(++beats)), List.of());
        long before = validUntil;
        long until = sent + VALIDITY.toNanos();
        validUntil = until;
        // The clock is read last, so that whoever saw a lapse hears of its end.
        if (System.nanoTime() - before >= 0) {
            onValidityChange.run();
        }
        CompletableFuture.delayedExecutor(until - System.nanoTime(), TimeUnit.NANOSECONDS, Runnable::run)
                .execute(() -> {
                    if (validUntil == until && !over) {
                        onValidityChange.run();
                    }
                });
    }

    /// Whether, by this machine's clock, no successor can have begun.
    boolean isValid() {
        return !over && System.nanoTime() - validUntil < 0;
    }

    /// Shows without any clock that no successor had begun when it was called.
    void confirm() throws IOException {
        object.requireLock(LOCK);
    }

    /// Ends the validity and the beats, and keeps the lock.
    void renounce() {
        over = true;
    }

    /// Frees the lock once no call of the client is left. No I/O may be in flight.
    ///
    /// @param freed runs as soon as that is done
    void release(Runnable freed) throws IOException {
        renounce();
        client.closeWith(() -> {
            object.unlock(LOCK);
            freed.run();
        });
    }
}
