package io.weft.fabric.target;

import java.util.List;
import java.util.Optional;

/// What a controller tells hosts of the subsystem's storage. It answers from memory.
interface Inventory {
    String serial();

    long unsafeShutdowns();

    long capacityBytes();

    long unallocatedBytes();

    long largestNamespaceBytes();

    /// Whether a namespace exists only for [its own hosts][NamespaceRecord#hosts], and for the managers.
    boolean isRestricted();

    /// In the order of their NSIDs.
    List<NamespaceRecord> records();

    Optional<NamespaceRecord> record(int nsid);
}
