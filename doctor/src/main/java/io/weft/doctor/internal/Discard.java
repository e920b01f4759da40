package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import io.weft.doctor.Finding;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Flag;

/// The commands with which a discard can free space. ublk sends Deallocate. Loop must leave zeros, so it takes a Write
/// Zeroes that deallocates, or else Deallocate and a read of the range.
record Discard(boolean deallocate, boolean zeroingDeallocates) {
    static Discard of(IdentifyController controller, NamespaceInfo namespace) {
        return new Discard(
                controller.has(Flag.DATASET_MANAGEMENT),
                controller.has(Flag.WRITE_ZEROES) && namespace.details().zeroesByDeallocating());
    }

    Finding finding() {
        if (!deallocate) {
            return warning("discard", zeroingDeallocates ? "frees space only through loop" : "frees no space");
        }
        String cost = zeroingDeallocates ? "" : "; through loop, each range is also read back";
        return ok("discard", "frees space if the namespace is thin" + cost);
    }
}
