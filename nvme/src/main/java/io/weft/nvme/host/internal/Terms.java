package io.weft.nvme.host.internal;

import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.time.Duration;
import java.util.Map;

/// What a session was granted and told on one path.
///
/// @param queueDepth commands outstanding on each I/O queue
/// @param timeToQuiesce how long writes in doubt wait, unless the controller can be reset
/// @param hidesCacheLoss whether a power cut could take its volatile cache without a trace
/// @param states the ANA state of each namespace, by NSID
public record Terms(
        Controller controller,
        int queueDepth,
        Duration timeToQuiesce,
        boolean hidesCacheLoss,
        Map<Integer, State> states) {}
