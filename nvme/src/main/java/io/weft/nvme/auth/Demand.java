package io.weft.nvme.auth;

/// Which hosts a controller asks to authenticate in band. One that holds a generated PSK has already done so.
public enum Demand {
    /// Those for which it has a secret, as Linux does. A host whose secret is removed is no longer asked.
    KEYED,
    /// All.
    REQUIRED,
    /// All that come without TLS, and they may do no more than generate a PSK and come back with it.
    CONCAT
}
