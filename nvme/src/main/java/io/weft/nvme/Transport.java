package io.weft.nvme;

import java.util.Locale;

/// The fabrics that an endpoint can be on.
public enum Transport {
    TCP,
    RDMA;

    /// The name in URLs and manifests.
    public String scheme() {
        return name().toLowerCase(Locale.ROOT);
    }
}
