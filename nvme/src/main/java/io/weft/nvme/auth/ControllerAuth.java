package io.weft.nvme.auth;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.Optional;

/// How a server authenticates hosts in band, and the PSKs that they have generated.
public final class ControllerAuth {
    final KeySource keys;
    private final Demand demand;
    final DhchapAlgorithms algorithms;
    final boolean offersTls;
    final GeneratedKeys generated = new GeneratedKeys();

    /// Starts with no generated keys.
    ///
    /// @param offersTls whether a host that generates a PSK could then connect with it
    public ControllerAuth(KeySource keys, Demand demand, DhchapAlgorithms algorithms, boolean offersTls) {
        if (demand == Demand.CONCAT) {
            algorithms.requireUsableForConcatenation();
        }
        this.keys = keys;
        this.demand = demand;
        this.algorithms = algorithms;
        this.offersTls = offersTls;
    }

    /// Whether every host must end up with TLS, under a key of its own or a generated one.
    public boolean requiresConcatenation() {
        return demand == Demand.CONCAT;
    }

    /// The generated PSK of that identity, unless it was replaced or the secret behind it was retired.
    public Optional<TlsPsk> generatedPsk(PskIdentity identity) {
        return findGenerated(identity).map(GeneratedKeys.Entry::psk);
    }

    /// The controller's side for a queue that is connecting.
    ///
    /// @param channel the identity of the queue's TLS session, if it has one
    public Responder respondTo(Connect connect, Optional<PskIdentity> channel) throws StatusException {
        Optional<PskIdentity> generatedIdentity = channel.filter(PskIdentity::generated);
        if (generatedIdentity.isPresent()) {
            DhchapKeys origin = findGenerated(generatedIdentity.get())
                    .orElseThrow(() -> new StatusException(Status.CONNECT_INVALID_HOST, "its generated key has lapsed"))
                    .origin();
            // An I/O queue outlives its key and the secret behind that: the admin queue proves the next for both.
            return new Responder(this, connect, channel, 0, connect.queueId() == 0 ? origin : null);
        }
        return new Responder(this, connect, channel, requirement(connect.host().nqn(), channel.isPresent()), null);
    }

    /// AUTHREQ for a queue without a generated PSK.
    private int requirement(Nqn host, boolean secure) {
        if (demand == Demand.CONCAT && !secure) {
            return AuthCommand.REQUIRES_CONCATENATION;
        }
        return demand == Demand.REQUIRED || !keys.dhchapKeys(host).isEmpty() ? AuthCommand.REQUIRES_AUTHENTICATION : 0;
    }

    boolean stillAccepts(Nqn host, DhchapKeys proven) {
        return keys.dhchapKeys(host).contains(proven);
    }

    private Optional<GeneratedKeys.Entry> findGenerated(PskIdentity identity) {
        return generated.find(identity).filter(entry -> stillAccepts(identity.host(), entry.origin()));
    }
}
