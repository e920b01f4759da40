package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyNamespace;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Creates namespaces on a target that names them itself, where a crash can fall between the creation and its record.
///
/// An entry lists the NSIDs that were there before, and only one entry at a time is in that state. After a crash, a
/// namespace is taken for ours if it is the only new one that has the size asked for and no controller, and is blank.
/// In any doubt it is left alone, and the log names it.
final class StandardBackend extends TargetBackend {
    private static final Logger log = LoggerFactory.getLogger(StandardBackend.class);

    StandardBackend(Target target, Ledger ledger) {
        super(target, ledger);
    }

    @Override
    public Entry create(Order order) throws IOException {
        requireManagement();
        Entry created;
        synchronized (target.allocation()) {
            settleOpenEntries();
            Spec intent = order.intent(
                    target.name(),
                    NvmeVolume.Backend.NAMESPACE_MANAGEMENT,
                    target.admin().allocatedIds());
            created = createNamespace(ledger.add(order.entryName(), intent));
        }
        return prepare(created);
    }

    private void settleOpenEntries() throws IOException {
        for (Entry other : ledger.list()) {
            boolean open = other.spec().subsystem().equals(target.name())
                    && other.spec().handle() == null;
            // One that came to nothing starts afresh when its caller returns.
            if (open && recover(other).spec().handle() == null) {
                ledger.remove(other);
            }
        }
    }

    @Override
    public Entry resume(Order order, Entry unfinished) throws IOException {
        Entry created;
        synchronized (target.allocation()) {
            Entry entry = recover(unfinished);
            created = entry.spec().handle() == null ? createNamespace(entry) : entry;
        }
        return prepare(created);
    }

    /// The standard does not promise that a new namespace reads as zeros, nor that it has just the size asked for.
    private Entry prepare(Entry created) throws IOException {
        VolumeHandle handle = created.handle();
        target.admin().attach(target.nsidOf(handle).orElseThrow(() -> gone(handle)));
        NamespaceInfo namespace = target.find(handle).orElseThrow(() -> gone(handle));
        Contents.zero(target, namespace);
        return ledger.update(
                created,
                created.spec()
                        .withCapacity(namespace.sizeBytes())
                        .withReservations(namespace.canFence())
                        .in(Phase.READY));
    }

    private static IOException gone(VolumeHandle handle) {
        return new IOException("the new namespace " + handle.namespaceId() + " has disappeared");
    }

    @Override
    public void delete(Entry entry) throws IOException {
        Entry known = entry;
        if (entry.spec().handle() == null) {
            synchronized (target.allocation()) {
                known = recover(entry);
            }
        }
        super.delete(known);
    }

    @Override
    public void grow(VolumeHandle handle, long bytes) {
        throw new UnsupportedOperationException("NVMe has no standard command to resize a namespace");
    }

    @Override
    public Optional<Extent> original(VolumeHandle handle) {
        return Optional.empty();
    }

    @Override
    public List<UUID> namesOf(VolumeHandle handle) throws IOException {
        return target.find(handle)
                .map(namespace -> List.of(namespace.id(), namespace.nguid()))
                .orElse(List.of(Target.idOf(handle)));
    }

    /// The entry with the handle of the namespace that an interrupted call made for it, or without if there is
    /// none.
    private Entry recover(Entry unfinished) throws IOException {
        Entry entry = ledger.get(unfinished.name())
                .orElseThrow(() -> Calls.refusal(Status.ABORTED, "another call has just cleared " + unfinished.name()));
        if (entry.spec().handle() != null) {
            return entry;
        }
        List<Integer> candidates = candidates(entry.spec());
        if (candidates.size() == 1 && isBlank(candidates.getFirst())) {
            return record(entry, candidates.getFirst());
        }
        if (!candidates.isEmpty()) {
            log.warn(
                    "One of the namespaces {} on {} may be left from an interrupted creation of {}; none is touched",
                    candidates,
                    target.name(),
                    entry.name());
        }
        return entry;
    }

    private List<Integer> candidates(Spec intent) throws IOException {
        var candidates = new ArrayList<Integer>();
        for (int nsid : target.admin().allocatedIds()) {
            if (!intent.earlierNamespaces().contains(nsid) && !target.isAttachedAnywhere(nsid)) {
                IdentifyNamespace namespace = target.allocated(nsid);
                if (namespace.blocks() * intent.blockSize() == intent.capacityBytes()
                        && namespace.blockBytes() == intent.blockSize()) {
                    candidates.add(nsid);
                }
            }
        }
        return candidates;
    }

    private boolean isBlank(int nsid) throws IOException {
        target.admin().attach(nsid);
        try {
            Optional<NamespaceInfo> namespace = target.admin().describe(nsid);
            return namespace.isPresent() && Contents.isBlank(target, namespace.get());
        } finally {
            target.admin().detach(nsid);
        }
    }

    private Entry createNamespace(Entry entry) throws IOException {
        return record(
                entry,
                target.admin().create(entry.spec().capacityBytes(), entry.spec().blockSize()));
    }

    /// The NGUID serves best, since a namespace shows it even while it is not attached.
    private Entry record(Entry entry, int nsid) throws IOException {
        String id = target.allocated(nsid).nguid().toString().replace("-", "");
        if (Target.idOf(id).equals(IdentifyNamespace.NO_ID)) {
            target.admin().attach(nsid);
            id = target.admin()
                    .describe(nsid)
                    .map(NamespaceInfo::id)
                    .orElse(IdentifyNamespace.NO_ID)
                    .toString();
        }
        if (Target.idOf(id).equals(IdentifyNamespace.NO_ID)) {
            target.admin().delete(nsid);
            throw new IOException(
                    "the target gives new namespaces neither a UUID nor an NGUID, so they cannot be volumes");
        }
        return ledger.update(entry, entry.spec().withHandle(target.handle(id)));
    }
}
