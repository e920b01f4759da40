package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import io.weft.doctor.Finding;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Flag;

/// Through which of a node's front ends a discard frees space.
record Discard(boolean withUblk, boolean withLoop) {
    static Discard of(IdentifyController controller, NamespaceInfo namespace) {
        return new Discard(
                controller.has(Flag.DATASET_MANAGEMENT),
                controller.has(Flag.WRITE_ZEROES) && namespace.details().zeroesByDeallocating());
    }

    Finding finding() {
        if (withUblk == withLoop) {
            return withUblk ? ok("discard", "frees space") : warning("discard", "frees no space");
        }
        return warning("discard", "frees space only on nodes that use " + (withUblk ? "ublk" : "loop"));
    }
}
