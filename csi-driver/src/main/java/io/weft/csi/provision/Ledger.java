package io.weft.csi.provision;

import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// Where the NvmeVolumes are kept. Reads are never stale, and a write is durable when it returns. A write fails with
/// ABORTED if another controller got to the entry first.
public interface Ledger {
    Optional<Entry> get(String name) throws IOException;

    /// Every entry, in order of name.
    List<Entry> list() throws IOException;

    /// The entries that name a namespace: one at most, but for a moment when two controllers race for it.
    List<Entry> holders(VolumeHandle handle) throws IOException;

    /// The nodes that Kubernetes has yet to detach the volume from. There are none without Kubernetes.
    default List<String> nodesUsing(Entry entry) {
        return List.of();
    }

    Entry add(String name, Spec spec) throws IOException;

    Entry update(Entry entry, Spec spec) throws IOException;

    void remove(Entry entry) throws IOException;
}
