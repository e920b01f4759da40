package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.provision.internal.Gate;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// Weft's target, which takes a new namespace's UUID from us. That is recorded first, so creating again is harmless,
/// and no other namespace can be taken for ours.
final class WeftBackend extends TargetBackend {
    WeftBackend(Target target, Ledger ledger) {
        super(target, ledger);
    }

    @Override
    public boolean can(Ability ability) {
        return ability == Ability.COPY || ability == Ability.GROW || super.can(ability);
    }

    @Override
    public Room room() throws IOException {
        long free = super.room().total();
        return new Room(free, Math.min(free, largestBytes()));
    }

    @Override
    public Entry create(Order order) throws IOException {
        requireManagement();
        Spec intent = order.intent(target.name(), NvmeVolume.Backend.WEFT_TARGET, List.of())
                .withHandle(target.handle(UUID.randomUUID().toString()));
        requirePossible(intent.capacityBytes());
        return resume(order, ledger.add(order.entryName(), intent));
    }

    @Override
    public Entry resume(Order order, Entry unfinished) throws IOException {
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

    @Override
    public void grow(VolumeHandle handle, long bytes) throws IOException {
        requirePossible(bytes);
        target.admin().grow(target.find(handle).orElseThrow(() -> Provisioning.notFound(handle)), bytes);
    }

    @Override
    public Optional<Extent> original(VolumeHandle handle) throws IOException {
        Optional<Integer> nsid = target.nsidOf(handle);
        if (nsid.isEmpty()) {
            return Optional.empty();
        }
        IdentifyNamespace details = target.allocated(nsid.get());
        return Optional.of(
                new Extent(details.blocks() * details.blockBytes(), details.blockBytes(), details.isWriteProtected()));
    }

    @Override
    public Gate gate() {
        return new WeftGate(target.controller());
    }

    /// The most bytes in one namespace, however much is free.
    private long largestBytes() {
        long limit = target.controller().identity().get(Field.WEFT_LARGEST_NAMESPACE);
        return limit > 0 ? limit : Long.MAX_VALUE;
    }

    private void requirePossible(long bytes) {
        if (bytes > largestBytes()) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE,
                    "a volume of subsystem " + target.name() + " can have at most " + largestBytes()
                            + " bytes, the largest file on its target's filesystem; ask for less");
        }
    }
}
