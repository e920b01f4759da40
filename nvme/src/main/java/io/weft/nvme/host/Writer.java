package io.weft.nvme.host;

import io.weft.nvme.wire.ControllerInstance;
import java.time.Duration;

/// A controller that may have writes of ours to execute, and what it takes to be sure that it no longer does.
///
/// @param timeToQuiesce counted from when the host falls silent
public record Writer(ControllerInstance instance, Duration timeToQuiesce) {}
