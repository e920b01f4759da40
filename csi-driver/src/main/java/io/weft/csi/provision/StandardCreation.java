package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyNamespace;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Creates namespaces on a target that names them itself, where a crash can fall between the creation and its record.
///
/// An entry lists the NSIDs that were there before, and only one entry at a time is in that state. After a crash, a
/// namespace is taken for ours if it is the only new one that has the size asked for and no controller, and is blank.
/// In any doubt it is left alone, and the log names it.
final class StandardCreation {
    private static final Logger log = LoggerFactory.getLogger(StandardCreation.class);

    private final Ledger ledger;

    StandardCreation(Ledger ledger) {
        this.ledger = ledger;
    }

    /// Records an entry, creates its namespace, and records that too.
    synchronized Entry create(Target target, Order order) throws IOException {
        for (Entry other : ledger.list()) {
            boolean open = other.spec().subsystem().equals(target.name())
                    && other.spec().handle() == null;
            // One that came to nothing starts afresh when its caller returns.
            if (open && recover(target, other).spec().handle() == null) {
                ledger.remove(other);
            }
        }
        Spec intent = order.intent(target, target.admin().allocatedIds());
        return createNamespace(target, ledger.add(order.entryName(), intent));
    }

    synchronized Entry resume(Target target, Entry unfinished) throws IOException {
        Entry entry = recover(target, unfinished);
        return entry.spec().handle() == null ? createNamespace(target, entry) : entry;
    }

    /// The entry with the handle of the namespace that an interrupted call made for it, or without if there is
    /// none.
    synchronized Entry recover(Target target, Entry unfinished) throws IOException {
        Entry entry = ledger.get(unfinished.name())
                .orElseThrow(() -> Calls.refusal(Status.ABORTED, "another call has just cleared " + unfinished.name()));
        if (entry.spec().handle() != null) {
            return entry;
        }
        List<Integer> candidates = candidates(target, entry.spec());
        if (candidates.size() == 1 && isBlank(target, candidates.getFirst())) {
            return record(target, entry, candidates.getFirst());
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

    private static List<Integer> candidates(Target target, Spec intent) throws IOException {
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

    private static boolean isBlank(Target target, int nsid) throws IOException {
        target.admin().attach(nsid);
        try {
            Optional<NamespaceInfo> namespace = target.admin().describe(nsid);
            return namespace.isPresent() && Contents.isBlank(target, namespace.get());
        } finally {
            target.admin().detach(nsid);
        }
    }

    private Entry createNamespace(Target target, Entry entry) throws IOException {
        return record(
                target,
                entry,
                target.admin().create(entry.spec().capacityBytes(), entry.spec().blockSize()));
    }

    /// The NGUID serves best, since a namespace shows it even while it is not attached.
    private Entry record(Target target, Entry entry, int nsid) throws IOException {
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
