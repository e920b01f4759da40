package io.weft.fabric.target;

import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;

/// The ANA state of each port. All namespaces are in one group, so a port is good for all of them or for none.
final class PortStates {
    static final int GROUP = 1;

    private final AtomicReferenceArray<State> states;
    private final AtomicLong changes = new AtomicLong(1);

    PortStates(int ports) {
        states = new AtomicReferenceArray<>(ports);
        for (int port = 0; port < ports; port++) {
            states.set(port, State.OPTIMIZED);
        }
    }

    /// The index of the port that accepted a connection at `local`. An exact address wins over a wildcard or a
    /// name.
    static int indexOf(Endpoint local, List<Endpoint> ports) {
        int exact = ports.indexOf(local);
        for (int i = 0; exact < 0 && i < ports.size(); i++) {
            if (ports.get(i).port() == local.port() && ports.get(i).transport() == local.transport()) {
                return i;
            }
        }
        return exact;
    }

    boolean areSeveral() {
        return states.length() > 1;
    }

    State get(int port) {
        return states.get(port);
    }

    void set(int port, State state) {
        states.set(port, state);
    }

    void countChange() {
        changes.incrementAndGet();
    }

    long changeCount() {
        return changes.get();
    }
}
