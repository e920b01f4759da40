package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;

import io.weft.doctor.Finding;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.wire.IdentifyController.Flag;
import java.util.List;

/// What a power cut at the target does to writes that it has acknowledged.
///
/// @param lossIsHidden whether the target cannot be relied on to count its power cuts
record WriteCache(boolean present, boolean lossIsHidden) {
    static WriteCache of(List<Terms> paths) {
        return new WriteCache(
                paths.stream().anyMatch(path -> path.controller().identity().has(Flag.VOLATILE_WRITE_CACHE)),
                paths.stream().anyMatch(Terms::hidesCacheLoss));
    }

    List<Finding> findings() {
        if (!present) {
            return List.of(ok("write cache", "none, the target says: a power cut loses no acknowledged write"));
        }
        String shared = lossIsHidden
                ? "ReadWriteMany volumes flush each write, which is slower"
                : "ReadWriteMany volumes fail their I/O if a power cut took writes";
        return List.of(
                ok("write cache", "volatile; after a power cut, a volume's one writer sends lost writes again"),
                ok("write cache", shared));
    }
}
