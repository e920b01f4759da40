package io.weft.nvme.host;

import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsKey;
import java.util.Optional;

/// What one host holds of one generation of a subsystem's keys.
public record HostKeys(Optional<TlsKey> tls, IdentityVersion version, Optional<DhchapKeys> dhchap) {
    public boolean isEmpty() {
        return tls.isEmpty() && dhchap.isEmpty();
    }
}
