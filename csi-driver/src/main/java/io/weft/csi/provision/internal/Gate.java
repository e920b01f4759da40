package io.weft.csi.provision.internal;

import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.UUID;

/// Which hosts see which volumes of one subsystem, for the length of one call. A change is durable when it returns.
/// One that fails may have been made, and is repeated.
public interface Gate {
    /// The target cannot keep hosts from volumes, and keeps none out. The message names the cause and the next step.
    final class Unsupported extends RuntimeException {
        private static final long serialVersionUID = 1;

        public Unsupported(String message) {
            super(message);
        }
    }

    /// How a target stands.
    ///
    /// @param restricted whether the lists are in force. Otherwise they are only kept, and every host sees all.
    /// @param hosts the list of every volume, by the UUID or NGUID in its ID. A new volume's is empty.
    record State(boolean restricted, Map<UUID, Set<Nqn>> hosts) {}

    interface Work<T> {
        T at(Gate gate) throws IOException;
    }

    /// Comes before the others.
    ///
    /// @throws Unsupported if they would be of no use
    State read() throws IOException;

    /// Replaces the list of a volume that [#read] has shown. Even if it is the same, this returns only once no command
    /// of a host that it keeps out is under way.
    void setHosts(UUID volume, Set<Nqn> hosts) throws IOException;

    /// Disturbs no host's use of a volume that lists it.
    void restrict(boolean restricted) throws IOException;
}
