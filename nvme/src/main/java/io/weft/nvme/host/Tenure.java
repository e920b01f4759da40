package io.weft.nvme.host;

import java.io.IOException;

/// A host's watch on the reservation that makes it a namespace's only writer.
///
/// The target refuses a displaced host only while someone else holds a reservation, and that may be over by the time
/// the host returns. So a new controller carries no I/O until it has shown that the reservation is still ours, and a
/// host that has once been displaced fails all I/O for good.
public final class Tenure {
    /// Where the host stands.
    public enum Standing {
        HELD,
        /// The target restarted and kept no reservation. The namespace may have been given to another in the meantime,
        /// so the host reserves again only on a cluster's word.
        FORGOTTEN,
        LOST
    }

    private final Namespace namespace;

    Tenure(Namespace namespace) {
        this.namespace = namespace;
    }

    public Standing standing() {
        return namespace.standing;
    }

    /// Gives up the reservation, if this host still has it.
    public void release() throws IOException {
        namespace.endTenure();
        namespace.fence().release();
    }
}
