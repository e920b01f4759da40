package io.weft.csi.provision;

import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.Optional;

/// What the back ends that create namespaces by Namespace Management have in common.
abstract class TargetBackend implements Backend {
    final Target target;
    final Ledger ledger;

    TargetBackend(Target target, Ledger ledger) {
        this.target = target;
        this.ledger = ledger;
    }

    @Override
    public boolean can(Ability ability) {
        return ability == Ability.PLACE && target.controller().identity().has(Flag.FLEXIBLE_DATA_PLACEMENT);
    }

    @Override
    public Room room() throws IOException {
        requireManagement();
        long free = target.admin().unallocatedBytes();
        return new Room(free, free);
    }

    void requireManagement() {
        if (!target.admin().canManage()) {
            throw Calls.refusal(
                    io.grpc.Status.FAILED_PRECONDITION,
                    "subsystem " + target.name() + " offers host "
                            + target.controller().options().host().nqn()
                            + " no Namespace Management; make that host a manager on the target, or list existing"
                            + " namespaces in the NvmeSubsystem's spec.pool");
        }
    }

    @Override
    public void delete(Entry entry) throws IOException {
        Entry known = entry;
        if (known.spec().handle() != null) {
            known = ledger.update(known, known.spec().in(Phase.DELETING));
            Optional<Integer> nsid = target.nsidOf(known.handle());
            if (nsid.isPresent()) {
                deleteNamespace(nsid.get(), known.handle());
            }
        }
        ledger.remove(known);
    }

    private void deleteNamespace(int nsid, VolumeHandle handle) throws IOException {
        try {
            target.admin().delete(nsid);
        } catch (StatusException e) {
            if (!e.status().is(Status.RESERVATION_CONFLICT)) {
                throw e;
            }
            unreserve(handle);
            target.admin().delete(nsid);
        }
    }

    @Override
    public Optional<Extent> volume(VolumeHandle handle) throws IOException {
        return target.find(handle).map(namespace -> new Extent(namespace.sizeBytes(), namespace.blockBytes(), false));
    }

    @Override
    public void unreserve(VolumeHandle handle) throws IOException {
        Contents.unreserve(target, Target.idOf(handle));
    }
}
