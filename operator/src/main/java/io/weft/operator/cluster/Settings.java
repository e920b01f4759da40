package io.weft.operator.cluster;

import io.weft.nvme.HostIdentity;
import java.time.Duration;

/// What the operator was started with.
///
/// @param namespace where Secrets are
/// @param manager who it is to CDCs and targets
/// @param resync how often it looks at them without a reason
record Settings(String namespace, HostIdentity manager, Duration resync) {}
