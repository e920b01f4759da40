package io.weft.fabric.cdc;

import java.time.Instant;

/// One line of the audit log.
///
/// @param who a connection's host NQN and address, a user of the CDC's machine, or the CDC's own reason
public record AuditRecord(Instant at, String who, String what) {}
