package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.host.Host;
import io.weft.csi.provision.internal.Reference;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// Holds the ledger against the PersistentVolumes. After a restore an entry may be missing, or older than the volume
/// that it describes, and then the PersistentVolume has the last word.
record Ownership(Host host, Ledger ledger) {
    /// The smallest that a record may state. A lost record's true one is never used.
    private static final int UNKNOWN_BLOCK_SIZE = 512;

    /// The entry, made ready if a PersistentVolume shows that its creation did finish.
    Entry settled(NvmeSubsystem subsystem, Entry entry) throws IOException {
        if (entry.spec().phase() != Phase.CREATING) {
            return entry;
        }
        for (Reference volume : on(subsystem)) {
            if (entry.has(volume.handle())
                    || (volume.provisioned() && volume.name().equals(entry.name()))) {
                return ledger.update(
                        entry, entry.spec().withHandle(volume.handle()).in(Phase.READY));
            }
        }
        return entry;
    }

    /// The entries to delete for a volume's ID. If there is none, but Kubernetes has given up a PersistentVolume that
    /// Weft provisioned under that ID, its entry is written anew.
    List<Entry> toDelete(VolumeHandle handle) throws IOException {
        List<Entry> holders = ledger.holders(handle);
        List<Entry> volumes = holders.stream()
                .filter(entry -> !entry.isSnapshot() && entry.spec().phase() != Phase.CREATING)
                .toList();
        if (holders.stream().anyMatch(Entry::isSnapshot) || volumes.stream().anyMatch(entry -> !entry.restored())) {
            return volumes;
        }
        Optional<Reference> givenUp = ledger.references().stream()
                .filter(volume -> volume.handle().equals(handle) && volume.provisioned() && volume.givenUp())
                .findAny();
        if (givenUp.isPresent() && givenUp.get().releasedOnArrival()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "PersistentVolume " + givenUp.get().name() + " was restored with the UID of its old claim, and only"
                            + " seems released; remove spec.claimRef.uid from it");
        }
        return volumes.isEmpty() && givenUp.isPresent() ? List.of(recordAnew(givenUp.get())) : volumes;
    }

    private Entry recordAnew(Reference volume) throws IOException {
        VolumeHandle handle = volume.handle();
        NvmeSubsystem subsystem = host.subsystemOf(handle);
        Optional<Entry> stale = ledger.get(volume.name());
        if (stale.isPresent()) {
            return ledger.update(
                    stale.get(), stale.get().spec().withHandle(handle).in(Phase.READY));
        }
        // A pool may list a namespace by another of its names, and zeroing one that is not the pool's loses nothing.
        boolean pooled =
                handle.claim().isPresent() || !subsystem.getSpec().pool().isEmpty();
        return ledger.add(
                volume.name(),
                new Spec(
                        subsystem.name(),
                        pooled ? NvmeVolume.Type.POOL_VOLUME : NvmeVolume.Type.VOLUME,
                        Phase.READY,
                        volume.bytes(),
                        UNKNOWN_BLOCK_SIZE,
                        handle.toString(),
                        null,
                        List.of(),
                        null));
    }

    private List<Reference> on(NvmeSubsystem subsystem) {
        return ledger.references().stream()
                .filter(volume -> volume.handle().isOn(subsystem.nqn()))
                .toList();
    }

    /// Kubernetes waits for this only with drivers that publish from the controller. A node that is still unmounting
    /// would hang on a namespace that is gone, or write into a pool namespace after it was zeroed.
    void requireDetached(Entry entry) {
        List<String> nodes = ledger.nodesUsing(entry);
        if (!nodes.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    entry.name() + " is still attached to " + nodes.getFirst() + "; it is deleted once it is not");
        }
    }

    /// Refuses while a PersistentVolume that Kubernetes keeps has the entry's namespace under any name.
    void requireUnwanted(NvmeSubsystem subsystem, Entry entry, Backend backend) throws IOException {
        List<UUID> names = backend.namesOf(entry.handle());
        for (Reference volume : on(subsystem)) {
            if (!volume.givenUp() && names.contains(Target.idOf(volume.handle()))) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "PersistentVolume " + volume.name() + " names the namespace of " + entry.name()
                                + "; it is deleted once none does");
            }
        }
    }
}
