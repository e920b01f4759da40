package io.weft.nvme.rdma.verbs;

import java.io.IOException;

/// Lets the peer at one buffer at a time, to the byte and in one direction, under a key that is new each time.
public sealed interface Grant permits WindowGrant, RegistrationGrant {
    /// What the peer may do.
    enum Access {
        READ(Constants.IBV_ACCESS_REMOTE_READ),
        WRITE(Constants.IBV_ACCESS_REMOTE_WRITE);

        final int flag;

        Access(int flag) {
            this.flag = flag;
        }
    }

    /// Returns a key that is valid by the time that any later send arrives. The last key must be dead.
    int open(Buffer buffer, Access access) throws IOException;

    /// Whether the peer can end the key with a message, in place of [#revoke].
    boolean peerCanInvalidate();

    /// Ends the key. Returns true if it is dead now, or false if it will be once work request `id` has finished.
    boolean revoke(int id) throws IOException;
}
