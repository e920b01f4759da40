package io.weft.fabric.core.internal;

import io.weft.nvme.Nqn;
import io.weft.nvme.wire.ControllerInstance;
import java.io.IOException;

/// The other processes that serve a server's subsystem. By default there are none.
public interface Peers {
    Peers NONE = new Peers() {};

    /// A range of controller IDs.
    record Ids(int first, int count) {
        public static final Ids ALL = new Ids(1, 0xffef);

        public int after(int id) {
            return id >= first && id + 1 < first + count ? id + 1 : first;
        }
    }

    /// Those that no peer gives out.
    default Ids controllerIds() {
        return Ids.ALL;
    }

    /// Returns once a controller that this server does not have can execute no command. Without peers it has stopped
    /// already: a controller is listed until its last command ends, and the lock on the state directory rules out
    /// an earlier process.
    default void reset(ControllerInstance instance, Nqn host) throws IOException {}
}
