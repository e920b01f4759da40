package io.weft.nvme.host;

/// One piece of work towards letting a connection carry a namespace's I/O, in the order of a [Check].
enum Step {
    /// Waits until no command of the namespace is at any controller, so that no acknowledgement can come late.
    DRAIN,
    /// Asks who has the reservation.
    REPORT,
    /// Compares the unflushed writes with what the target holds.
    READ_BACK,
    /// Asks the custodian whether the namespace is still this host's.
    ASK,
    REGISTER,
    /// Takes the reservation, if no one has it.
    ACQUIRE,
    /// Sends the unflushed writes again.
    RESEND,
    /// Stores the target's count of unsafe shutdowns.
    RECORD;

    /// Whether it must be seen to its end, since its commands could otherwise take effect at any later time.
    boolean changesTarget() {
        return this == REGISTER || this == ACQUIRE || this == RESEND;
    }
}
