package io.weft.nvme.tls;

import io.weft.nvme.keys.Hash;

/// The cipher suites of NVMe/TCP 3.6.1.2, most preferred first.
public enum CipherSuite {
    TLS_AES_256_GCM_SHA384(0x1302, Hash.SHA384, 32),
    TLS_AES_128_GCM_SHA256(0x1301, Hash.SHA256, 16);

    final int code;
    final Hash hash;
    final int keyBytes;

    CipherSuite(int code, Hash hash, int keyBytes) {
        this.code = code;
        this.hash = hash;
        this.keyBytes = keyBytes;
    }

    /// The one suite that a PSK with this hash works with.
    static CipherSuite of(Hash hash) {
        return hash == Hash.SHA384 ? TLS_AES_256_GCM_SHA384 : TLS_AES_128_GCM_SHA256;
    }
}
