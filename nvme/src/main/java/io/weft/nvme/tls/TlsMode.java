package io.weft.nvme.tls;

/// Which connections one side makes or accepts (NVMe/TCP Figure 22).
public enum TlsMode {
    /// Plain connections only.
    DISABLED,
    /// Either kind. This stops eavesdroppers, but not someone on the path who makes the handshake fail.
    PERMITTED,
    /// TLS connections only.
    REQUIRED
}
