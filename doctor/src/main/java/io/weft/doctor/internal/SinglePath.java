package io.weft.doctor.internal;

import io.netty.channel.EventLoop;
import io.weft.crds.Port;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.PathPolicy;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// A session with one path, so that it is known which port each command goes through.
record SinglePath(Port port, Session session) implements AutoCloseable {
    /// For any one command or request.
    static final Duration PATIENCE = Duration.ofSeconds(15);

    /// Does not wait, so that ports that are silent cost one timeout together.
    static SinglePath start(List<EventLoop> loops, Port port, Nqn subsystem, ConnectOptions host) {
        var options = new SessionOptions(List.of(port.endpoint()), List.of(host), PathPolicy.ROUND_ROBIN, PATIENCE);
        return new SinglePath(port, Session.start(loops, subsystem, options, WriterLedger.NONE));
    }

    Endpoint endpoint() {
        return port.endpoint();
    }

    /// Waits for the first attempt to connect, and throws its failure.
    Terms terms() throws IOException {
        session.awaitConnected();
        return session.terms().stream()
                .findAny()
                .orElseThrow(() -> new IOException(endpoint() + " dropped the connection; see the target's log"));
    }

    /// Empty if the port does not show the namespace.
    Optional<State> stateOf(UUID namespace) throws IOException {
        Terms terms = terms();
        return session.list().stream()
                .filter(info -> info.is(namespace))
                .findAny()
                .map(NamespaceInfo::nsid)
                .map(terms.states()::get);
    }

    @Override
    public void close() {
        session.close();
    }
}
