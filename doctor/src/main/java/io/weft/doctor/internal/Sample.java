package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.size;

import io.weft.doctor.Finding;
import io.weft.nvme.host.NamespaceInfo;
import java.util.UUID;

/// The namespace that stands for the others.
record Sample(int nsid, UUID id, long sizeBytes, int blockBytes) {
    static Sample of(NamespaceInfo info) {
        return new Sample(info.nsid(), info.id(), info.sizeBytes(), info.blockBytes());
    }

    Finding finding() {
        return ok("namespace " + nsid, size(sizeBytes) + " in blocks of " + size(blockBytes));
    }
}
