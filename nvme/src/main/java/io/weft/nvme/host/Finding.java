package io.weft.nvme.host;

/// What came of a [Step].
enum Finding {
    DONE,
    /// The step did not get through, and may be tried again.
    FAILED,

    /// Of a drain: there are unflushed writes that the log cannot send again.
    WRITES_NOT_KEPT,

    /// Of a report: this host holds the reservation.
    HELD,
    /// No one has touched the reservation since the target forgot it.
    BLANK,
    /// The same, but that this host has registered again.
    REGISTERED,
    /// The namespace takes no reservations any more.
    UNSUPPORTED,
    /// Another host has the reservation, or has had it.
    TAKEN,

    /// Of reading back: the target lacks writes that it had acknowledged.
    DAMAGED,

    /// Of asking, as [io.weft.nvme.host.internal.Custodian.Word] has them.
    GRANTED,
    ASSUMED,
    DENIED
}
