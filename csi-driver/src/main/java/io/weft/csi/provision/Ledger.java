package io.weft.csi.provision;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.internal.Reference;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// Where the NvmeVolumes are kept. Reads are never stale, and a write is durable when it returns. A write fails with
/// ABORTED if another controller got to the entry first.
public interface Ledger {
    Optional<Entry> get(String name) throws IOException;

    /// Every entry, in order of name.
    List<Entry> list() throws IOException;

    /// The entries with this very ID: one at most, unless a restore brought another.
    List<Entry> holders(VolumeHandle handle) throws IOException;

    /// The nodes that Kubernetes has yet to detach the volume from. There are none without Kubernetes.
    default List<String> nodesUsing(Entry entry) {
        return List.of();
    }

    /// Weft's PersistentVolumes. It is for Weft's own use.
    default List<Reference> references() {
        return List.of();
    }

    /// Why the ledger may not know of every volume in the subsystem's pool, if it may not.
    default Optional<String> doubtAboutPool(NvmeSubsystem subsystem) {
        return Optional.empty();
    }

    /// Shows an administrator that the entry came from a backup.
    default void markRestored(Entry entry) {}

    Entry add(String name, Spec spec) throws IOException;

    Entry update(Entry entry, Spec spec) throws IOException;

    void remove(Entry entry) throws IOException;
}
