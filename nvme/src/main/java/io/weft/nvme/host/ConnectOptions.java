package io.weft.nvme.host;

import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.internal.TargetHabits;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.HostTls;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/// Who a host is and how it connects. Immutable: each `with` gives a changed copy.
public final class ConnectOptions {
    static final int MAX_QUEUE_DEPTH = 1024;

    private final HostIdentity host;
    private HostTls tls;
    private Optional<HostAuth> auth = Optional.empty();
    private Digests digests = Digests.NONE;
    private Duration keepAlive = Duration.ofSeconds(5);
    private Duration connectTimeout = Duration.ofSeconds(10);
    private Duration commandTimeout = Duration.ofSeconds(30);
    private int queueDepth = 128;
    private boolean discoveryController;
    private TargetHabits.Overrides habits = TargetHabits.Overrides.NONE;

    private ConnectOptions(HostIdentity host, HostTls tls) {
        this.host = host;
        this.tls = tls;
    }

    public static ConnectOptions of(HostIdentity host, HostTls tls) {
        return new ConnectOptions(host, tls);
    }

    public HostIdentity host() {
        return host;
    }

    public HostTls tls() {
        return tls;
    }

    public ConnectOptions withTls(HostTls value) {
        return with(copy -> copy.tls = value);
    }

    /// In-band authentication, for controllers that ask for it or are to be verified.
    public Optional<HostAuth> auth() {
        return auth;
    }

    public ConnectOptions withAuth(HostAuth value) {
        return with(copy -> copy.auth = Optional.of(value));
    }

    public Digests digests() {
        return digests;
    }

    public ConnectOptions withDigests(Digests value) {
        return with(copy -> copy.digests = value);
    }

    /// KATO: either side gives the other up after this much silence. It also scales how long a write in doubt
    /// waits.
    public Duration keepAlive() {
        return keepAlive;
    }

    public ConnectOptions withKeepAlive(Duration value) {
        return with(copy -> copy.keepAlive = positive(value, "the keep-alive timeout"));
    }

    /// The limit on opening one connection, handshakes included.
    public Duration connectTimeout() {
        return connectTimeout;
    }

    public ConnectOptions withConnectTimeout(Duration value) {
        return with(copy -> copy.connectTimeout = positive(value, "the connect timeout"));
    }

    /// A command that takes longer ends its controller's association.
    public Duration commandTimeout() {
        return commandTimeout;
    }

    public ConnectOptions withCommandTimeout(Duration value) {
        return with(copy -> copy.commandTimeout = positive(value, "the command timeout"));
    }

    /// Commands outstanding on each I/O queue, unless the controller allows fewer.
    public int queueDepth() {
        return queueDepth;
    }

    public ConnectOptions withQueueDepth(int value) {
        if (value < 1 || value > MAX_QUEUE_DEPTH) {
            throw new BadInputException("the queue depth must be from 1 to " + MAX_QUEUE_DEPTH + ", not " + value);
        }
        return with(copy -> copy.queueDepth = value);
    }

    TargetHabits.Overrides habits() {
        return habits;
    }

    /// It is for Weft's own use.
    public ConnectOptions withHabits(TargetHabits.Overrides value) {
        return with(copy -> copy.habits = value);
    }

    boolean isDiscoveryController() {
        return discoveryController;
    }

    /// For a CDC that pulls or a DDC that pushes, which say in Connect that they are no host.
    public ConnectOptions asDiscoveryController() {
        return with(copy -> copy.discoveryController = true);
    }

    private static Duration positive(Duration value, String name) {
        if (value.toMillis() < 1 || value.toDays() > 0) {
            throw new BadInputException(name + " must be from 1 ms to under a day");
        }
        return value;
    }

    private ConnectOptions with(Consumer<ConnectOptions> change) {
        var copy = new ConnectOptions(host, tls);
        copy.auth = auth;
        copy.discoveryController = discoveryController;
        copy.digests = digests;
        copy.habits = habits;
        copy.keepAlive = keepAlive;
        copy.connectTimeout = connectTimeout;
        copy.commandTimeout = commandTimeout;
        copy.queueDepth = queueDepth;
        change.accept(copy);
        return copy;
    }

    private List<Object> values() {
        return List.of(
                host,
                tls,
                auth,
                digests,
                keepAlive,
                connectTimeout,
                commandTimeout,
                queueDepth,
                discoveryController,
                habits);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ConnectOptions options && values().equals(options.values());
    }

    @Override
    public int hashCode() {
        return values().hashCode();
    }
}
