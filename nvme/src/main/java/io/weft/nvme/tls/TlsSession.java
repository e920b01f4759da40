package io.weft.nvme.tls;

import io.netty.util.concurrent.Future;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;

/// What a completed handshake proved. A Connect command must name the same two NQNs (NVMe/TCP 3.6.1.6.1).
public final class TlsSession {
    private final TlsPsk psk;
    private final Future<?> nearingLimit;

    TlsSession(TlsPsk psk, Future<?> nearingLimit) {
        this.psk = psk;
        this.nearingLimit = nearingLimit;
    }

    public PskIdentity identity() {
        return psk.identity();
    }

    public Nqn hostNqn() {
        return identity().host();
    }

    public Nqn subsystemNqn() {
        return identity().subsystem();
    }

    public CipherSuite suite() {
        return CipherSuite.of(identity().hash());
    }

    /// Runs `action` once, on the connection's event loop, when either direction has carried three quarters of the 388
    /// GB that one AES-GCM key may protect. The connection closes itself at the limit, so replace it before then.
    public void onNearingLimit(Runnable action) {
        nearingLimit.addListener(_ -> action.run());
    }

    TlsPsk psk() {
        return psk;
    }

    @Override
    public String toString() {
        return suite() + " as '" + identity() + "'";
    }
}
