package io.weft.nvme.tls;

import io.netty.channel.Channel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import io.weft.nvme.keys.KeySource;
import java.util.Collection;
import java.util.Optional;

/// How a server secures the connections that it accepts.
public final class ControllerTls {
    public static final ControllerTls DISABLED = of(TlsMode.DISABLED, KeySource.of());

    private final TlsMode mode;
    private final KeySource keys;
    private final Algorithms algorithms;

    private ControllerTls(TlsMode mode, KeySource keys, Algorithms algorithms) {
        this.mode = mode;
        this.keys = keys;
        this.algorithms = algorithms;
    }

    /// With all suites and groups.
    public static ControllerTls of(TlsMode mode, KeySource keys) {
        return new ControllerTls(mode, keys, Algorithms.ALL);
    }

    public ControllerTls withSuites(Collection<CipherSuite> suites) {
        return new ControllerTls(mode, keys, algorithms.withSuites(suites));
    }

    public ControllerTls withGroups(Collection<KeyExchangeGroup> groups) {
        return new ControllerTls(mode, keys, algorithms.withGroups(groups));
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
        channel.pipeline().addFirst(new Doorkeeper(mode, () -> new ControllerHandshake(keys, algorithms), outcome));
        return outcome;
    }

    /// False once the session's key has been retired.
    public boolean stillAccepts(TlsSession session) {
        return keys.find(session.identity()).contains(session.psk());
    }

    /// Runs `listener`, on a thread of the key source, whenever [#stillAccepts] may have a new answer.
    public KeySource.Subscription onKeysChanged(Runnable listener) {
        return keys.onChange(listener);
    }
}
