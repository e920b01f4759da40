package io.weft.nvme.zoning;

import io.weft.nvme.wire.Status;

/// The statuses that are specific to the Fabric Zoning commands (TP 8010, figures NEW.16, NEW.22 and NEW.27).
public final class ZoningStatus {
    public static final Status LOCKED = Status.defineTransient(0x130, "Zoning Data Structure Locked");
    public static final Status NOT_FOUND = Status.define(0x131, "Zoning Data Structure Not Found");
    public static final Status DISABLED = Status.define(0x133, "Requested Function Disabled");
    public static final Status ORIGINATOR_INVALID = Status.define(0x134, "ZoneGroup Originator Invalid");

    private ZoningStatus() {}
}
