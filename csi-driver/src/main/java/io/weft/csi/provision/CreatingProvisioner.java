package io.weft.csi.provision;

import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// Creates a namespace for each volume by Namespace Management.
///
/// Weft's target takes the new namespace's UUID from us. It is recorded first, so creating again is harmless, and no
/// other namespace can be taken for ours. Any other target picks the name itself: see [StandardCreation].
final class CreatingProvisioner implements Provisioner {
    private final Ledger ledger;
    private final StandardCreation standard;

    CreatingProvisioner(Ledger ledger) {
        this.ledger = ledger;
        standard = new StandardCreation(ledger);
    }

    @Override
    public Entry create(Target target, Order order) throws IOException {
        if (!target.admin().isWeftTarget()) {
            return prepare(target, standard.create(target, order));
        }
        Spec intent = order.intent(target, List.of())
                .withHandle(target.handle(UUID.randomUUID().toString()));
        target.requirePossible(intent.capacityBytes());
        return resume(target, order, ledger.add(order.entryName(), intent));
    }

    @Override
    public Entry resume(Target target, Order order, Entry unfinished) throws IOException {
        if (!target.admin().isWeftTarget()) {
            return prepare(target, standard.resume(target, unfinished));
        }
        UUID source = order.source().map(Target::idOf).orElse(IdentifyNamespace.NO_ID);
        var options = new WeftOptions(Target.idOf(unfinished.handle()), source, order.snapshot());
        Spec spec = unfinished.spec();
        int nsid = target.admin().create(spec.capacityBytes(), spec.blockSize(), options);
        if (!order.snapshot()) {
            target.admin().attach(nsid);
            spec = spec.withReservations(target.controller().habits().sharesReservations());
        }
        return ledger.update(unfinished, spec.in(Phase.READY));
    }

    /// The standard does not promise that a new namespace reads as zeros, nor that it has just the size asked
    /// for.
    private Entry prepare(Target target, Entry created) throws IOException {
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
    public void delete(Target target, Entry entry) throws IOException {
        Entry known = entry.spec().handle() == null ? standard.recover(target, entry) : entry;
        if (known.spec().handle() != null) {
            known = ledger.update(known, known.spec().in(Phase.DELETING));
            Optional<Integer> nsid = target.nsidOf(known.handle());
            if (nsid.isPresent()) {
                deleteNamespace(target, nsid.get(), known.handle());
            }
        }
        ledger.remove(known);
    }

    private static void deleteNamespace(Target target, int nsid, VolumeHandle handle) throws IOException {
        try {
            target.admin().delete(nsid);
        } catch (StatusException e) {
            if (!e.status().is(Status.RESERVATION_CONFLICT)) {
                throw e;
            }
            Contents.unreserve(target, Target.idOf(handle));
            target.admin().delete(nsid);
        }
    }

    @Override
    public Room room(Target target) throws IOException {
        long free = target.admin().unallocatedBytes();
        return new Room(free, Math.min(free, target.largestNamespaceBytes()));
    }
}
