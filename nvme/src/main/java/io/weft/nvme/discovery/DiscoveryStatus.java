package io.weft.nvme.discovery;

import io.weft.nvme.wire.Status;

/// The command-specific statuses of discovery (TP 8010, Figures 97 and NEW.14).
public final class DiscoveryStatus {
    public static final Status INVALID_INFORMATION = Status.define(0x12f, "Invalid Discovery Information");
    public static final Status INSUFFICIENT_RESOURCES =
            Status.defineTransient(0x132, "Insufficient Discovery Resources");
    public static final Status RESTART = Status.defineTransient(0x190, "Discover Restart");

    private DiscoveryStatus() {}
}
