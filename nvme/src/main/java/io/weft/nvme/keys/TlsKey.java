package io.weft.nvme.keys;

/// A key at any stage on its way into a TLS handshake (NVMe/TCP 3.6.1.3). Each stage is good for less than the last: a
/// [ConfiguredKey] for any host, a [RetainedKey] for one host, a [TlsPsk] for one host and one subsystem.
public sealed interface TlsKey permits ConfiguredKey, RetainedKey, TlsPsk {}
