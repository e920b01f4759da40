package io.weft.nvme.tls;

import io.netty.channel.Channel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import io.weft.nvme.BadInputException;
import io.weft.nvme.auth.ControllerAuth;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import java.util.Collection;
import java.util.List;
import java.util.Optional;

/// How a server secures the connections that it accepts.
public final class ControllerTls {
    public static final ControllerTls DISABLED = of(TlsMode.DISABLED, KeySource.of());

    private final TlsMode mode;
    private final KeySource keys;
    private final Algorithms algorithms;
    private final ControllerAuth auth;

    private ControllerTls(TlsMode mode, KeySource keys, Algorithms algorithms, ControllerAuth auth) {
        this.auth = auth;
        this.mode = mode;
        this.keys = keys;
        this.algorithms = algorithms;
    }

    /// With all suites and groups. Hosts that have a DH-HMAC-CHAP secret in `keys` must also authenticate in
    /// band.
    public static ControllerTls of(TlsMode mode, KeySource keys) {
        var auth = new ControllerAuth(keys, Demand.KEYED, DhchapAlgorithms.ALL, mode != TlsMode.DISABLED);
        return new ControllerTls(mode, keys, Algorithms.ALL, auth);
    }

    public ControllerTls withSuites(Collection<CipherSuite> suites) {
        return with(algorithms.withSuites(suites));
    }

    public ControllerTls withGroups(Collection<KeyExchangeGroup> groups) {
        return with(algorithms.withGroups(groups));
    }

    ControllerTls with(Algorithms enabled) {
        return new ControllerTls(mode, keys, enabled, auth);
    }

    /// Concatenation starts without TLS, so it needs [TlsMode#PERMITTED].
    public ControllerTls withDhchap(Demand demand, DhchapAlgorithms allowed) {
        if (demand == Demand.CONCAT && mode != TlsMode.PERMITTED) {
            throw new BadInputException(
                    "concatenation starts without TLS and goes on with it, so TLS must be permitted");
        }
        return new ControllerTls(
                mode, keys, algorithms, new ControllerAuth(keys, demand, allowed, mode != TlsMode.DISABLED));
    }

    public ControllerAuth auth() {
        return auth;
    }

    public TlsMode mode() {
        return mode;
    }

    public KeySource keys() {
        return keys;
    }

    /// Takes charge of a channel that has read nothing yet. The future gives the session, or nothing for a plain
    /// connection, before any of the host's data goes down the pipeline. If it fails, with a [TlsException], the
    /// channel is closed and none has.
    public Future<Optional<TlsSession>> accept(Channel channel) {
        Promise<Optional<TlsSession>> outcome = channel.eventLoop().newPromise();
        channel.pipeline()
                .addFirst(new Doorkeeper(mode, () -> new ControllerHandshake(this::find, algorithms), outcome));
        return outcome;
    }

    private List<TlsPsk> find(PskIdentity identity) {
        return identity.generated() ? auth.generatedPsk(identity).stream().toList() : keys.find(identity);
    }

    /// False once the session's key has been retired. A session outlives a generated key, and ends with the
    /// DH-HMAC-CHAP secret of its association.
    public boolean stillAccepts(TlsSession session) {
        return session.identity().generated() || keys.find(session.identity()).contains(session.psk());
    }

    /// Runs `listener`, on a thread of the key source, whenever [#stillAccepts] may have a new answer.
    public KeySource.Subscription onKeysChanged(Runnable listener) {
        return keys.onChange(listener);
    }
}
