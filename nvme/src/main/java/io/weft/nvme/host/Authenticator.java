package io.weft.nvme.host;

import io.weft.nvme.Nqn;
import io.weft.nvme.auth.AuthenticationException;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.auth.Initiator;
import io.weft.nvme.auth.Purpose;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/// Decides when the queues of one association authenticate in band, and keeps its generated TLS key fresh.
final class Authenticator {
    private final Nqn host;
    private final Nqn subsystem;
    private final Dialer dialer;

    /// How often to replace the generated key, if the association runs on one.
    private final Optional<Duration> renewal;

    private final List<QueuePair> authenticated = new ArrayList<>();
    private @Nullable HostAuth auth;
    private boolean demanded;

    Authenticator(Nqn subsystem, ConnectOptions options, Dialer dialer) {
        this.subsystem = subsystem;
        this.dialer = dialer;
        host = options.host().nqn();
        auth = options.auth().orElse(null);
        // Where there is a retained key, a generated one is forbidden (NVMe/TCP 3.6.1.4).
        renewal = options.auth()
                .flatMap(HostAuth::concatenation)
                .filter(_ -> options.tls().mode() == TlsMode.DISABLED);
    }

    boolean concatenates() {
        return renewal.isPresent();
    }

    /// Generates a key on an admin queue without TLS. The dialer uses it from then on.
    synchronized void generateKey(QueuePair plain) throws IOException {
        demanded = true;
        run(plain, Purpose.NEW_TLS_PSK);
    }

    /// Does what a queue's Connect response calls for.
    ///
    /// @param required the response's AUTHREQ field
    synchronized void connected(QueuePair queue, boolean admin, int required) throws IOException {
        if (HostAuth.asksForConcatenation(required)) {
            throw new AuthenticationException("the controller requires secure channel concatenation; turn it on");
        }
        demanded |= required != 0;
        // An impostor would not ask, so a host that is to verify the controller starts by itself.
        if (required != 0 || (admin && isTwoWay() && !dialer.isSecure() && !subsystem.equals(Nqn.DISCOVERY))) {
            run(queue, Purpose.AUTHENTICATE);
            authenticated.add(queue);
        }
        if (admin) {
            renewal.ifPresent(period -> renewEvery(period, queue));
        }
    }

    /// Whether to connect again under the discovery subsystem's own name, to verify it (Base Figure 726).
    synchronized boolean wantsUniqueName() {
        return subsystem.equals(Nqn.DISCOVERY) && demanded && isTwoWay() && (concatenates() || !dialer.isSecure());
    }

    synchronized void reauthenticate(QueuePair admin, DhchapKeys keys) throws IOException {
        auth = auth == null ? HostAuth.of(keys) : auth.withKeys(keys);
        run(admin, concatenates() ? Purpose.REPLACE_TLS_PSK : Purpose.AUTHENTICATE);
        for (QueuePair queue : authenticated) {
            if (!queue.equals(admin)) {
                run(queue, Purpose.AUTHENTICATE);
            }
        }
    }

    private boolean isTwoWay() {
        return auth != null && auth.keys().controller().isPresent();
    }

    private void renewEvery(Duration period, QueuePair admin) {
        Future<?> timer = admin.eventLoop()
                .scheduleWithFixedDelay(
                        () -> Thread.startVirtualThread(() -> renew(admin)),
                        period.toMillis(),
                        period.toMillis(),
                        TimeUnit.MILLISECONDS);
        admin.closed.thenRun(() -> timer.cancel(false));
    }

    private synchronized void renew(QueuePair admin) {
        try {
            run(admin, Purpose.REPLACE_TLS_PSK);
        } catch (IOException e) {
            admin.close(new IOException("the generated TLS key could not be replaced: " + e.getMessage(), e));
        }
    }

    private void run(QueuePair queue, Purpose purpose) throws IOException {
        if (auth == null) {
            throw new AuthenticationException("the controller requires DH-HMAC-CHAP; give a secret for " + host);
        }
        new Initiator(queue::call, auth, host, subsystem).run(purpose).ifPresent(dialer::requireTls);
    }
}
