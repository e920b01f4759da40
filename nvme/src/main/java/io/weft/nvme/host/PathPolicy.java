package io.weft.nvme.host;

/// How I/O is spread over paths that are equally good.
public enum PathPolicy {
    /// Each in turn.
    ROUND_ROBIN,
    /// The one with the fewest commands outstanding.
    QUEUE_DEPTH
}
